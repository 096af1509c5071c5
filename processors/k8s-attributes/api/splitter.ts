/** Cuts an answer of the API into its objects as it arrives, so that a list is never in memory whole. */
import { MemoryClaim, MIB } from "../../../model/memory.ts";

/** The API server accepts no request over 3 MiB, so no object is as large as this. */
export const MAX_OBJECT_BYTES = 4 * MIB;

const [QUOTE, BACKSLASH, OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY] = Buffer.from('"\\{}[]');
/** The depth of a list's items: inside the list, and inside its only array. */
const ITEM_DEPTH = 2;

/** The bytes of one JSON value, which may span chunks. */
class Pieces {
  readonly #claim = new MemoryClaim("other");
  #pieces: Buffer[] | undefined = [];

  add(piece: Buffer): void {
    if (this.#pieces && this.#claim.bytes + piece.length <= MAX_OBJECT_BYTES && this.#claim.tryAdd(piece.length)) {
      this.#pieces.push(piece);
    } else {
      this.clear();
      this.#pieces = undefined;
    }
  }

  /** Undefined if the value did not fit. */
  take(): unknown {
    const text = this.#pieces && Buffer.concat(this.#pieces).toString();
    this.clear();
    try {
      return text === undefined ? undefined : JSON.parse(text);
    } catch {
      // The parser's own message quotes the text, and a pod's environment may hold secrets.
      throw new SyntaxError("the answer is not complete JSON");
    }
  }

  clear(): void {
    this.#pieces = [];
    this.#claim.release();
  }
}

export class Splitter {
  readonly #onItem: (item: unknown) => void;
  readonly #item = new Pieces();
  readonly #envelope = new Pieces();
  #depth: number;
  /** Where the bytes belong that are being read. Those between items belong nowhere. */
  #target: Pieces | undefined;
  #inString = false;
  #isEscaped = false;

  /** A watch is read as the inside of an array. `onItem` gets undefined for an object that had no room. */
  constructor(form: "list" | "watch", onItem: (item: unknown) => void) {
    this.#onItem = onItem;
    this.#depth = form === "list" ? 0 : ITEM_DEPTH;
    this.#target = form === "list" ? this.#envelope : undefined;
  }

  write(chunk: Buffer): void {
    let start = 0;
    const switchTo = (target: Pieces | undefined, at: number): void => {
      this.#target?.add(chunk.subarray(start, at));
      this.#target = target;
      start = at;
    };
    for (let i = 0; i < chunk.length; i++) {
      const byte = chunk[i];
      if (this.#inString) {
        this.#inString = this.#isEscaped || byte !== QUOTE;
        this.#isEscaped = !this.#isEscaped && byte === BACKSLASH;
      } else if (byte === QUOTE) {
        this.#inString = true;
      } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
        this.#depth++;
        if (this.#target === undefined) switchTo(this.#item, i);
        else if (byte === OPEN_ARRAY && this.#depth === ITEM_DEPTH) switchTo(undefined, i + 1);
      } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
        this.#depth--;
        if (this.#target === undefined) switchTo(this.#envelope, i);
        else if (this.#target === this.#item && this.#depth === ITEM_DEPTH) {
          switchTo(undefined, i + 1);
          this.#onItem(this.#item.take());
        }
      }
    }
    switchTo(this.#target, chunk.length);
  }

  /** The list without its items. It throws if the list was cut short. */
  envelope(): unknown {
    return this.#envelope.take();
  }

  release(): void {
    this.#item.clear();
    this.#envelope.clear();
  }
}
