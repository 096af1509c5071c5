/** The texts that processors read as numbers. `Number` alone would also take "", "0x1f" and padding. */
export const INTEGER = /^[+-]?\d+$/;
export const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
