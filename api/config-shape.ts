/**
 * The types that config-keys.ts is built from. They check keys and never values: a `${...}` reference can stand for
 * any value, and a program's own types, such as `string` or `unknown`, may be wider than what it passes.
 */

/**
 * Every value but a list. Unlike `{}` or `object`, it leaves on the compiler's check that an object literal has no
 * unknown key.
 */
interface NotAList {
  valueOf(): unknown;
  readonly [Symbol.unscopables]?: never;
}

/** A map with these keys, or a value whose keys the compiler cannot see. */
export type Block<Keys> = Keys | NotAList | null | undefined;

/** The same, where only an object will do. */
export type ObjectBlock<Keys> = Keys | (NotAList & object);

export type List<Item> = readonly Item[] | NotAList | null | undefined;

/** The member of a `Block` that lists the keys. */
type KeysOf<Shape> = Shape extends string | readonly unknown[] | null | undefined
  ? never
  : "valueOf" extends keyof Shape
    ? string extends keyof Shape
      ? Shape
      : never
    : Shape;

type ItemOf<Shape> = Shape extends readonly (infer Item)[] ? Item : never;

type StrayKeysOfMap<Value, Keys> = {
  [Key in keyof Value]-?: string extends Key ? never : Key extends keyof Keys ? StrayKeys<Value[Key], Keys[Key]> : Key;
}[keyof Value];

/** The keys, at any depth, that `Value` is known to have and `Shape` lacks. */
type StrayKeys<Value, Shape> = unknown extends Shape | Value
  ? never
  : Value extends readonly (infer Item)[]
    ? StrayKeys<Item, ItemOf<Shape>>
    : Value extends object
      ? [KeysOf<Shape>] extends [never]
        ? "a map is not expected here"
        : StrayKeysOfMap<Value, KeysOf<Shape>>
      : never;

/**
 * No key if `Stray` is empty, and otherwise every key. Where a type parameter leaves `Stray` undecided, the compiler
 * passes over a branch that is `any`, so a config whose keys it cannot see is accepted.
 */
// biome-ignore lint/suspicious/noExplicitAny: No other type is passed over.
type RefusedKeys<Stray> = [Stray] extends [never] ? never : any;

/** `Value` itself if it has no stray key. Unlike a `Block`, it may hold `unknown` where a whole block belongs. */
export type WithoutStrayKeys<Value, Shape> = Value & { [Key in RefusedKeys<StrayKeys<Value, Shape>>]: never };
