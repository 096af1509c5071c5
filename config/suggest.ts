const MAX_LISTED = 16;

/** The candidate that `word` is most likely a slip for. */
export function closest(word: string, candidates: readonly string[]): string | undefined {
  const typed = simplify(word);
  const allowed = Math.min(3, Math.max(1, Math.floor(typed.length / 3)));
  const ranked = candidates
    .filter((candidate) => Math.abs(simplify(candidate).length - typed.length) <= allowed)
    .map((candidate) => ({ candidate, edits: distance(typed, simplify(candidate)) }))
    .filter(({ edits }) => edits <= allowed)
    .sort((a, b) => a.edits - b.edits);
  const containing = candidates.filter((candidate) => typed.length > 3 && simplify(candidate).includes(typed));
  return ranked[0]?.candidate ?? (containing.length === 1 ? containing[0] : undefined);
}

/** `did you mean "x"?`, or else the choices, introduced by `listed`. */
export function suggest(word: string, candidates: readonly string[], listed: string): string {
  const match = closest(word, candidates);
  if (match !== undefined) return `did you mean "${match}"?`;
  if (candidates.length === 0) return "remove it";
  return `${listed} ${candidates.slice(0, MAX_LISTED).join(", ")}${candidates.length > MAX_LISTED ? " and more" : ""}`;
}

function simplify(word: string): string {
  return word
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[-_\s]/g, "");
}

/** Edit distance, where swapping two neighbours is one edit. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, column) => column)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      if (swapped) row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}
