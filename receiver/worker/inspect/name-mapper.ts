import type { IngestSettings } from "../ingest/settings.ts";
import { type Dropped, type Mapped, Mapper } from "../mapping/mapper.ts";
import type { Rule } from "../mapping/rules.ts";
import { LineParser } from "../parse/line.ts";
import type { SampleType } from "../parse/parsed-line.ts";

/** A rule may be for counters, gauges or observers alone, and each observed type can be disabled. */
const TYPE_LETTERS = ["c", "g", "ms", "h", "d", "s"];
const MAX_REMEMBERED = 4096;
const MAX_REMEMBERED_LENGTH = 256;

export interface NameOutcome {
  readonly type: SampleType;
  readonly mapped: Mapped | Dropped;
  readonly rule: Rule | undefined;
}

/** Says what the config makes of a name, with the parser and the mapper that ingest uses. */
export class NameMapper {
  readonly #parser: LineParser;
  readonly #mapper: Mapper;
  readonly #names = new Map<string, readonly string[]>();

  constructor(settings: IngestSettings) {
    this.#parser = new LineParser(settings);
    this.#mapper = new Mapper(settings);
  }

  /** One outcome for each type that the name could be sent with. */
  outcomesOf(sent: string): NameOutcome[] {
    return TYPE_LETTERS.flatMap((letters) => {
      const line = this.#parser.parse(`${sent}:1|${letters}`);
      const type = line?.samples[0]?.type;
      if (line === undefined || type === undefined) return [];
      return { type, mapped: this.#mapper.map(line, type, ""), rule: this.#mapper.match(line.name, type)?.rule };
    });
  }

  /** The metrics that lines of this name can reach. */
  namesOf(sent: string): readonly string[] {
    let names = this.#names.get(sent);
    if (names !== undefined) return names;
    names = [
      ...new Set(this.outcomesOf(sent).flatMap(({ mapped }) => (typeof mapped === "string" ? [] : mapped.name))),
    ];
    if (this.#names.size === MAX_REMEMBERED) this.#names.clear();
    if (sent.length <= MAX_REMEMBERED_LENGTH) this.#names.set(sent, names);
    return names;
  }
}
