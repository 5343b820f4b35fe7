/** Latin and Greek letters without their diacritics, and ligatures and typographic marks in ASCII. */

/** Each character is followed by what replaces it. Unicode takes none of these apart. */
const REPLACEMENTS = new Map(
  `ÆAE æae ŒOE œoe ßss ẞSS ØO øo ÐD ðd ÞTH þth ĐD đd ĦH ħh ıi ĸq ĿL ŀl ŁL łl ŊN ŋn ŦT ŧt ƒf ЁЕ ёе ¡! ¿? ©(C) ®(R) «<< »>> ±+/- ×* ÷/
   \u00ad- ‐- ‑- ‒- –- —- ―- −- ‘' ’' ‚, ‛' “" ”" „,, ‟" ′' ″" ‹< ›> …... ⁄/`
    .split(/\s+/)
    .map((pair) => [pair[0]!, pair.slice(1)]),
);
const MARKS = /[\u0300-\u0362]/g;

function plain(character: string): string {
  const form =
    /\p{Script=Latin}/u.test(character) && !/[\u00aa\u00ba]/.test(character)
      ? 'NFKD'
      : /\p{Script=Greek}/u.test(character) && 'NFD';
  return REPLACEMENTS.get(character) ?? (form ? character.normalize(form) : character).replace(MARKS, '');
}

export function removeAccents(text: string): string {
  return text.replace(/\P{ASCII}/gu, plain);
}
