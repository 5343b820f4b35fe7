/**
 * Trigrams: each word is put in lower case, given two spaces in front and one behind, and cut into every run of three
 * characters. Two texts are as similar as the share of their trigrams that both have.
 *
 *     cat    "  c"  " ca"  "cat"  "at "
 */

const WORD = /[\p{Alphabetic}\p{Nd}]+/gu;
const IN_WORD = /[\p{Alphabetic}\p{Nd}]/u;

const ASTRAL = /[\ud800-\udbff]/;

function cut(padded: string, trigrams: string[] = []): string[] {
  const text = padded.toLowerCase();
  const characters = ASTRAL.test(text) ? [...text] : undefined;
  for (let end = 3; end <= (characters ?? text).length; end++) {
    trigrams.push(characters ? characters.slice(end - 3, end).join('') : text.slice(end - 3, end));
  }
  return trigrams;
}

/** In order, and with repeats. */
function trigramList(text: string): string[] {
  const trigrams: string[] = [];
  for (const word of text.match(WORD) ?? []) cut(`  ${word} `, trigrams);
  return trigrams;
}

export function trigramsOf(text: string): Set<string> {
  return new Set(trigramList(text));
}

/** The trigrams that every text which matches a LIKE or ILIKE pattern has. */
export function likeTrigrams(pattern: string): Set<string> {
  // Only a wildcard hides whether a word ends there.
  const spaced = pattern.replace(/\\(.)|./gsu, (written, escaped?: string) => {
    const character = escaped ?? written;
    return IN_WORD.test(character) ? character : written === '%' || written === '_' ? '%' : ' ';
  });
  const words = ` ${spaced} `.matchAll(/(?<=( )|%)[^ %]+(?=( )|%)/g);
  return new Set([...words].flatMap(([word, before = '', after = '']) => cut(before + before + word + after)));
}

function share(common: number, a: number, b: number): number {
  return common === 0 ? 0 : Math.fround(common / (a + b - common));
}

export function similarity(first: string, second: string): number {
  const [a, b] = [trigramsOf(first), trigramsOf(second)];
  let common = 0;
  for (const trigram of a) if (b.has(trigram)) common++;
  return share(common, a.size, b.size);
}

/**
 * The greatest similarity between `needle` and a run of the trigrams of `text`, which if `strict` is of whole words.
 * The search is greedy: for each end of a run it tries the starts, but none before the best start so far.
 */
export function wordSimilarity(needle: string, text: string, strict: boolean): number {
  const wanted = trigramsOf(needle);
  const trigrams = trigramList(text);
  const startsWord = trigrams.map((trigram) => trigram.startsWith('  '));
  let best = 0;
  let start = strict ? 0 : trigrams.findIndex((trigram) => wanted.has(trigram));
  for (const [end, last] of trigrams.entries()) {
    if (strict ? startsWord[end + 1] === false : !wanted.has(last)) continue;
    const seen = new Set<string>();
    let [common, bestHere] = [0, 0];
    for (let from = end, limit = start; from >= limit; from--) {
      if (!seen.has(trigrams[from]!) && wanted.has(trigrams[from]!)) common++;
      const score = share(common, wanted.size, seen.add(trigrams[from]!).size);
      if (score >= bestHere && (!strict || startsWord[from])) [bestHere, start] = [score, from];
    }
    best = Math.max(best, bestHere);
  }
  return best;
}
