/** Gives a parsed line the name, tags and aggregation that the config wants for it. */
import { type AttributeKeys, hasKey } from "../../../model/attribute-keys.ts";
import type { Identity } from "../aggregate/profile.ts";
import type { ParsedLine, SampleType, Tag } from "../parse/parsed-line.ts";
import { toAttributeText } from "./attribute-text.ts";
import { type DeletedAttributes, EarlyDeletion } from "./early-deletion.ts";
import { type Match, RuleMatcher } from "./matcher.ts";
import { isObserved, type MappedType, type ProfileSettings, Profiles, retype, statsdTypeOf } from "./profiles.ts";
import type { RuleSet } from "./rules.ts";

export interface MappingSettings extends ProfileSettings {
  readonly ruleSet: RuleSet;
  readonly unmapped: "keep" | "statsd_exporter" | "drop";
  readonly prefix: string;
  readonly dropTags: readonly string[];
  readonly keepTags: readonly string[] | undefined;
  readonly simpleTags: boolean;
  readonly metricTypeAttribute: boolean;
  /** The unit of `ms` lines, or empty. */
  readonly timerUnit: string;
}

/** The series that a sample belongs to, and what is done to its value on the way. */
export interface Mapped extends Identity {
  readonly type: MappedType;
  /** Milliseconds become seconds. This is a division, since multiplying by 0.001 would move values across bounds. */
  readonly toSeconds: boolean;
  readonly scale: number;
  readonly escapesKeys: boolean;
  /** The attributes that were left out because the pipelines delete them. */
  readonly deleted: AttributeKeys | undefined;
}

export type Dropped = "dropped_by_rule" | "type_disabled";

/** statsd_exporter's escaping: `5xx.edge--eu` becomes `_5xx_edge_eu`. */
function escapeName(name: string): string {
  return name.replace(/-+|\W/gu, "_").replace(/^\d/, "_$&");
}

/** Of two tags with one key the later counts. A tag without a value is not one to honour. */
function withLabels(tags: readonly Tag[], { rule, labels }: Match): Tag[] {
  const honoured = rule.honorLabels ? tags.filter(([, value]) => value !== "") : [];
  return [...tags, ...labels, ...honoured];
}

/** Decides which series a sample belongs to. It runs once for each new series, and the route cache keeps the answer. */
export class Mapper {
  readonly #settings: MappingSettings;
  readonly #matcher: RuleMatcher | undefined;
  readonly #profiles: Profiles;
  readonly #dropTags: ReadonlySet<string>;
  readonly #keepTags: ReadonlySet<string> | undefined;
  readonly #deletion: EarlyDeletion | undefined;

  constructor(settings: MappingSettings, deleted?: DeletedAttributes) {
    this.#settings = settings;
    this.#deletion = deleted && new EarlyDeletion(deleted);
    this.#matcher = settings.ruleSet.rules.length > 0 ? new RuleMatcher(settings.ruleSet) : undefined;
    this.#profiles = new Profiles(settings);
    this.#dropTags = new Set(settings.dropTags);
    this.#keepTags = settings.keepTags && new Set(settings.keepTags);
  }

  match(name: string, type: SampleType): Match | undefined {
    if (this.#matcher === undefined) return undefined;
    if (isObserved(type)) return this.#matcher.match(name, "observer");
    return this.#matcher.match(name, statsdTypeOf(type) === "counter" ? "counter" : "gauge");
  }

  map(line: ParsedLine, sent: SampleType, sender: string): Mapped | Dropped {
    const settings = this.#settings;
    const match = this.match(line.name, sent);
    const type = retype(sent, match?.rule.as);
    if (this.#profiles.isDisabled(type)) return "type_disabled";
    if (match === undefined ? settings.unmapped === "drop" : match.rule.drop) return "dropped_by_rule";
    const treatment = match?.rule ?? (settings.unmapped === "statsd_exporter" ? settings.ruleSet.defaults : undefined);
    const isExporterStyle = treatment?.style === "statsd_exporter";

    let name = settings.prefix + (match?.name || line.name);
    let tags = line.tags.filter((tag) => this.#keeps(tag[0], tag[1]));
    if (isExporterStyle) {
      name = escapeName(name);
      tags = tags.map(([key, value]) => [escapeName(key), value]);
    }
    if (match !== undefined) tags = withLabels(tags, match);
    // The counted text becomes the attribute `value`. Overwriting a tag with it would give two series one identity.
    if (type === "text_count") tags = tags.map(([key, value]) => [key === "value" ? "exported_value" : key, value]);
    if (settings.metricTypeAttribute) tags.push(["metric_type", statsdTypeOf(type)]);
    const profile =
      treatment === undefined
        ? this.#profiles.plain(type, line.name)
        : this.#profiles.treated(type, line.name, treatment);
    const deleted = this.#deletion?.keysOf(type, profile);
    if (deleted !== undefined) tags = tags.filter(([key]) => !hasKey(deleted, key));

    const toSeconds = isExporterStyle && sent === "timing";
    const scale = treatment?.scale ?? 1;
    const sentUnit = line.unit || (sent === "timing" ? settings.timerUnit : "");
    return {
      name,
      type,
      unit: treatment?.unit ?? (scale !== 1 ? "" : toSeconds ? "s" : sentUnit),
      profile,
      sender,
      attributes: toAttributeText(tags),
      toSeconds,
      scale,
      escapesKeys: isExporterStyle,
      deleted,
    };
  }

  /** The attribute that a tag with this key became, or undefined if its value made no difference. Not for texts. */
  attributeOf(key: string, mapped: Mapped | Dropped): string | undefined {
    if (typeof mapped === "string" || !this.#keepsKey(key)) return undefined;
    const attribute = mapped.escapesKeys ? escapeName(key) : key;
    return mapped.deleted !== undefined && hasKey(mapped.deleted, attribute) ? undefined : attribute;
  }

  /** Whether escaping gives two of the line's tags one key, so that the later wins. */
  dependsOnTagOrder({ tags }: ParsedLine, mapped: Mapped | Dropped): boolean {
    if (typeof mapped === "string" || !mapped.escapesKeys) return false;
    return new Set(tags.map(([key]) => escapeName(key))).size < tags.length;
  }

  #keeps(key: string, value: string): boolean {
    return (value !== "" || this.#settings.simpleTags) && this.#keepsKey(key);
  }

  #keepsKey(key: string): boolean {
    return this.#keepTags === undefined
      ? this.#dropTags.size === 0 || !this.#dropTags.has(key)
      : this.#keepTags.has(key);
  }
}
