/** One dot-separated segment of a glob that has `*` among other text. */

/** The segment's text around its stars: `job_*_ms` is `["job_", "_ms"]`. */
export type SegmentPattern = readonly string[];

/** What each `*` stands for, or undefined without a match. An earlier `*` takes as much as it can, as in a regex. */
export function matchSegment(pieces: SegmentPattern, segment: string): string[] | undefined {
  const [first, last] = [pieces[0], pieces[pieces.length - 1]];
  let end = segment.length - last.length;
  if (end < first.length || !segment.startsWith(first) || !segment.endsWith(last)) return undefined;
  const captures: string[] = [];
  for (let i = pieces.length - 2; i > 0; i--) {
    const latest = end - pieces[i].length;
    const at = latest < 0 ? -1 : segment.lastIndexOf(pieces[i], latest);
    if (at < first.length) return undefined;
    captures.push(segment.slice(at + pieces[i].length, end));
    end = at;
  }
  captures.push(segment.slice(first.length, end));
  return captures.reverse();
}
