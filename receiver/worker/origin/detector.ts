/** Works out which pod or container sent a line, from what the line says and what the socket knows. */
import type { ParsedLine } from "../parse/parsed-line.ts";
import type { Origin } from "./cgroup-path.ts";
import { InodeOrigins } from "./inode-origins.ts";
import { ORIGIN_PART, originText } from "./origin-text.ts";

const INTERNAL_PREFIX = "dd.internal.";
const ENTITY_TAG = "dd.internal.entity_id";
const CARDINALITY_TAG = "dd.internal.card";
/** As an entity id it stands for none. As a cardinality it asks for no origin at all. */
const NONE = "none";
const INODE = /^\d{1,15}$/;
const RECHECK_MS = 5000;
const MAX_INODES = 4096;

/** Removes Datadog's own tags from the line, and gives their values by key. */
function takeInternalTags({ tags }: ParsedLine): Map<string, string> {
  const internal = new Map<string, string>();
  let kept = 0;
  for (const tag of tags) {
    if (tag[0].startsWith(INTERNAL_PREFIX)) internal.set(tag[0], tag[1]);
    else tags[kept++] = tag;
  }
  tags.length = kept;
  return internal;
}

/** The parser makes a tag of `c:`, as the Collector does. Here it belongs to the resource. */
function removeContainerTag({ tags, origin }: ParsedLine): void {
  const at = tags.findLastIndex(([key, value]) => key === "container.id" && value === origin?.containerId);
  if (at !== -1 && origin?.containerId) tags.splice(at, 1);
}

/** The text if it has the form, or else nothing. */
function checked(line: ParsedLine, text = "", form = ORIGIN_PART): string {
  if (text === "" || form.test(text)) return text;
  line.skip("bad_origin", text);
  return "";
}

/** Adds what `other` knows, unless it may be of another container, as when a proxy passes lines on. */
function completed(own: Origin, other: Origin | undefined): Origin {
  if (other === undefined || (own.containerId !== undefined && own.containerId !== other.containerId)) return own;
  if (own.containerId === undefined && own.podUid !== undefined && own.podUid !== other.podUid) return own;
  return { containerId: other.containerId, podUid: own.podUid ?? other.podUid };
}

export class OriginDetector {
  readonly #inodes: InodeOrigins;
  /** What inodes were taken for, on which cached routes rest. */
  readonly #answers = new Map<number, Origin | undefined>();
  #checkedMs = performance.now();

  constructor(cgroupRoot: string) {
    this.#inodes = new InodeOrigins(cgroupRoot);
  }

  /**
   * Takes the evidence out of the line, and gives its origin's text. That is undefined if only the sender's address is
   * left to go by. `process` is what a Unix socket knows of the sender.
   */
  take(line: ParsedLine, process: Origin | undefined): string | undefined {
    const internal = takeInternalTags(line);
    const said = line.origin;
    removeContainerTag(line);
    if ((said?.cardinality || internal.get(CARDINALITY_TAG)) === NONE) return "";
    const entity = internal.get(ENTITY_TAG);
    const podUid = checked(line, entity === NONE ? "" : entity) || checked(line, said?.podUid) || undefined;
    const ofInode = said?.containerId ? undefined : this.#ofInode(checked(line, said?.inode, INODE));
    const containerId = checked(line, said?.containerId) || ofInode?.containerId;
    const origin = completed({ podUid: podUid ?? ofInode?.podUid, containerId }, process);
    if (origin.podUid === undefined && origin.containerId === undefined) return undefined;
    return originText(origin.podUid ?? "", origin.containerId ?? "", checked(line, said?.containerName));
  }

  /** Whether cached routes must go, because an inode has been found at last, or has passed to another container. */
  hasChanged(): boolean {
    if (this.#answers.size === 0) return false;
    const nowMs = performance.now();
    if (nowMs - this.#checkedMs < RECHECK_MS) return false;
    this.#checkedMs = nowMs;
    // A container that has ended sends no more lines, so its routes can stay.
    const isOutdated = ([inode, answer]: [number, Origin | undefined]): boolean =>
      (this.#inodes.of(inode, nowMs) ?? answer) !== answer;
    if (this.#answers.size < MAX_INODES && ![...this.#answers].some(isOutdated)) return false;
    this.#answers.clear();
    return true;
  }

  close(): void {
    this.#inodes.close();
  }

  #ofInode(text: string): Origin | undefined {
    if (text === "") return undefined;
    const inode = Number(text);
    const origin = this.#inodes.of(inode, performance.now());
    if (!this.#answers.has(inode) && this.#answers.size < MAX_INODES) this.#answers.set(inode, origin);
    return origin;
  }
}
