/** What the receiver's layers share about raw bytes. */
export const NEWLINE = 0x0a;
