import fc from "fast-check";

/** Rates whose weight is a whole number, which the Collector does not cut. */
const RATES = ["", "", "", "|@1", "|@0.5", "|@0.25", "|@0.125"];
const TAGS = { env: ["prod", "dev"], région: ["eu:1", "東京"], code: ["200", "404", "500"] };
const BROKEN = ["api.c0:|c", "api.g0:ten|g", "api.ms0:NaN|ms", ":1|c", "no separators"];

/** Marsaglia's xorshift: fast-check's generators take too long for this many lines. */
function dice(seed) {
  let state = Math.imul(seed, 0x9e3779b1) || 1;
  const between = (min, max) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return min + ((state >>> 0) % (max - min + 1));
  };
  return { between, pick: (list) => list[between(0, list.length - 1)] };
}

function valueFor(type, { between, pick }) {
  if (type === "c") return between(0, 1000);
  if (type === "g") return pick([between(0, 1e6) / 1000, between(-9000, -1) / 1000, `+${between(0, 50)}`]);
  const scientific = `${between(1, 99)}e${between(-3, 4)}`;
  return pick([between(1, 5e6) / 1000, between(-2000, 2000) / 1000, between(0, 20), scientific]);
}

function randomLine(random) {
  const { between, pick } = random;
  if (between(1, 100) === 1) return pick(BROKEN);
  const type = pick(["c", "g", "ms", "h", "d"]);
  const tags = [];
  for (const [key, values] of Object.entries(TAGS)) {
    if (pick([true, false])) tags.splice(between(0, tags.length), 0, `${key}:${pick(values)}`);
  }
  const fields = [pick(RATES), tags.length === 0 ? "" : `|#${tags}`, between(1, 20) === 1 ? "|c:abc" : ""];
  if (pick([true, false])) fields.reverse();
  return `${pick(["api", "db"])}.${type}${between(0, 3)}:${valueFor(type, random)}|${type}${fields.join("")}`;
}

/** Seeded lines of every type, on which both must agree. One in a hundred is a line that both reject. */
export function randomLines(count, salt) {
  const random = dice(fc.readConfigureGlobal().seed + salt);
  return Array.from({ length: count }, () => randomLine(random));
}
