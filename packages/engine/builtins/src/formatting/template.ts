/** The templates of `to_char` and its inverses: patterns such as `YYYY` or `9`, between characters that stand for themselves. */
export interface PatternNode {
  readonly kind: 'pattern';
  /** In upper case. */
  readonly name: string;
  /** As written, which sets the case of the words that it gives. */
  readonly spelling: string;
  /** `FM` or `TM`, in upper case. */
  readonly prefix: string | undefined;
  /** `TH`, `th` or `SP`. */
  readonly suffix: string | undefined;
}

export interface CharacterNode {
  readonly kind: 'character';
  readonly text: string;
  readonly quoted: boolean;
}

export type TemplateNode = PatternNode | CharacterNode;

const MAX_CACHED_TEMPLATES = 64;

/** Remembers what `compile` made of recent templates, since a query applies the same one to every row. */
export function cachedByTemplate<T>(compile: (template: string) => T): (template: string) => T {
  const cache = new Map<string, T>();
  return (template) => {
    if (!cache.has(template)) {
      if (cache.size >= MAX_CACHED_TEMPLATES) cache.clear();
      cache.set(template, compile(template));
    }
    return cache.get(template)!;
  };
}

/** Each name is known in upper and in lower case. With `modifiers`, a pattern may have a prefix and a suffix. */
export function templateParser(names: readonly string[], modifiers: boolean): (template: string) => TemplateNode[] {
  const spellings = names.flatMap((name) => [name, name.toLowerCase()]).sort((a, b) => b.length - a.length);
  const patterns = spellings.join('|').replaceAll('.', '\\.');
  const [prefixes, suffixes] = modifiers ? ['FM|fm|TM|tm', 'TH|th|SP'] : ['(?!)', '(?!)'];
  const syntax = new RegExp(
    String.raw`(${prefixes})?(?:(${patterns})(${suffixes})?|"((?:\\.?|[^"])*)"?|\\(")|(.)|$)`,
    'gsu',
  );
  return (template) =>
    [...template.matchAll(syntax)].flatMap(([, prefix, spelling, suffix, quoted, quote, other]): TemplateNode[] => {
      if (spelling)
        return [{ kind: 'pattern', name: spelling.toUpperCase(), spelling, prefix: prefix?.toUpperCase(), suffix }];
      const characters = quoted?.replace(/\\(.)/gsu, '$1') ?? quote ?? other ?? '';
      return Array.from(characters, (text) => ({ kind: 'character', text, quoted: quoted !== undefined }));
    });
}

/** `word` in the case of a pattern's spelling: `MONTH`, `Month` or `month`. */
export function inCaseOf(spelling: string, word: string): string {
  if (spelling === spelling.toUpperCase()) return word.toUpperCase();
  return spelling === spelling.toLowerCase() ? word.toLowerCase() : word;
}

/** The `st`, `nd`, `rd` or `th` that follows `digits`. */
export function ordinalSuffix(digits: string, spelling: string): string {
  const special = digits.at(-2) === '1' ? undefined : ['th', 'st', 'nd', 'rd'][Number(digits.at(-1))];
  return inCaseOf(spelling, special ?? 'th');
}

const ROMAN_DIGITS = ['', 'I', 'II', 'III', 'IV', 'V', 'VI', 'VII', 'VIII', 'IX'];
const ROMAN_LETTERS = 'IVXLCDM';

/** For 1 to 3999. */
export function romanNumeral(value: number): string {
  const places = [...String(value)]
    .reverse()
    .map((digit, place) =>
      ROMAN_DIGITS[Number(digit)]!.replace(/./g, (letter) => ROMAN_LETTERS[ROMAN_LETTERS.indexOf(letter) + place * 2]!),
    );
  return places.reverse().join('');
}
