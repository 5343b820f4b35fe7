/**
 * The default parser: it cuts text into tokens and says what each is. Nothing is lost, since what lies between words is
 * a token too. A URL or a hyphenated word is given whole and then in parts:
 *
 *     well-read x.org/a    asciihword, hword_asciipart, blank, hword_asciipart, blank, url, host, url_path
 */
import type { TokenType } from '@quintet/catalog';

export interface Token {
  readonly type: TokenType;
  readonly text: string;
}

const LETTER = String.raw`\p{Alphabetic}`;
const IN_WORD = String.raw`[${LETTER}\p{M}\d]`;
const FILE_NAME = String.raw`\w[\w-]*`;
const AFTER_SLASH = String.raw`(?:~/|\.\.?/)*(?:[.~]?${FILE_NAME}|\.\.(?=$|[/\s]))`;
const PATH_STEP = String.raw`(?:\.${FILE_NAME}|/${AFTER_SLASH})`;
const ATTRIBUTES = String.raw`(?:[\w\s=#/:.&?%~-]|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")*`;
const TAG_NAME = String.raw`(?:/[A-Za-z]|[A-Za-z:_])[${LETTER}\d:_.-]*`;

function sticky(source: string): RegExp {
  return new RegExp(source, 'suy');
}

const PLAIN_WORD = /[A-Za-z]+(?![-\w.@:/\u0080-\uffff])/y;
const PLAIN_BLANK = / (?=[A-Za-z\d])/y;
const WORD = sticky(String.raw`[${LETTER}\d]${IN_WORD}*`);
const HYPHENATED = sticky(String.raw`(?:-\d*${LETTER}${IN_WORD}*)+`);
const LAST_HYPHEN = /-(?=\d)/y;
const BLANK = sticky(String.raw`.[^${LETTER}\d<&/+-]*`);
const SCRIPT = /.[^<]*/sy;
const TAG = sticky(String.raw`<(?:!--.*?-->|(?:![Dd]|\?x)${ATTRIBUTES}>|${TAG_NAME}(?:/|\s${ATTRIBUTES})?>)`);
const ENTITY = sticky(String.raw`&(?:[A-Za-z:_][${LETTER}\d:_.-]*|#\d+|#[Xx][\dA-Fa-f]+);`);
const PATH = sticky(String.raw`(?:~${FILE_NAME}|(?:~|\.\.?)?/${AFTER_SLASH}|\.\.(?=$|[/\s]))${PATH_STEP}*`);
const PATH_STEPS = sticky(`${PATH_STEP}+`);
const NUMBER = /[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?/iy;
const VERSION = /\d+(?:\.\d+){2,}/y;
const SIGN_OF_VERSION = /[+-](?=\d+\.\d+\.\d)/y;
const SCIENTIFIC = /\d+e[+-]?\d+/iy;
const PROTOCOL = /[A-Za-z]+:\/\//y;
/** A host's name has at most 127 labels. The limit also keeps a long run of them from being scanned over and over. */
const LABELS = /[A-Za-z\d]+(?:[._-][A-Za-z\d]+){0,126}/y;
const HOST = /^.+\.[A-Za-z]{2,}(?![A-Za-z\d])/;
const PORT = /:\d+/y;
const URL_PATH = /\/[!#-;=?-[\]_a-z~]+/y;

function wordType(text: string, ascii: TokenType, letters: TokenType, mixed: TokenType): TokenType {
  return /\d/.test(text) ? mixed : /^[A-Za-z-]+$/.test(text) ? ascii : letters;
}

class Tokenizer {
  readonly tokens: Token[] = [];
  #position = 0;
  /** Within `<script>` or `<style>`, all but tags is blank. */
  #inScript = false;

  constructor(private readonly text: string) {
    while (this.#position < text.length) this.#next();
  }

  #next(): void {
    if (this.text[this.#position] === '<' && this.#tag()) return;
    if (this.#inScript) return void this.#take('blank', SCRIPT);
    if (this.#take('asciiword', PLAIN_WORD) || this.#take('blank', PLAIN_BLANK)) return;
    const word = this.#match(WORD);
    if (word) return this.#word(word);
    if (
      this.#take('blank', SIGN_OF_VERSION) ||
      this.#number() ||
      this.#take('entity', ENTITY) ||
      this.#take('file', PATH)
    )
      return;
    this.#take('blank', BLANK);
  }

  /** The empty string if it does not match. */
  #match(pattern: RegExp, skip = 0): string {
    pattern.lastIndex = this.#position + skip;
    return pattern.exec(this.text)?.[0] ?? '';
  }

  #emit(type: TokenType, text: string): boolean {
    if (text) this.tokens.push({ type, text });
    this.#position += text.length;
    return text !== '';
  }

  #take(type: TokenType, pattern: RegExp): boolean {
    return this.#emit(type, this.#match(pattern));
  }

  #tag(): boolean {
    const tag = this.#match(TAG);
    const closing = /^<(\/?)(?:script|style)[\s>]/i.exec(tag)?.[1];
    if (closing !== undefined) this.#inScript = closing === '';
    return this.#emit('tag', tag);
  }

  #number(): boolean {
    const number = this.#match(NUMBER);
    return this.#emit(
      /e/i.test(number) ? 'sfloat' : number.includes('.') ? 'float' : /^\d/.test(number) ? 'uint' : 'int',
      number,
    );
  }

  #word(word: string): void {
    const isNumber = /^\d+$/.test(word);
    if (this.#take('sfloat', SCIENTIFIC) || this.#address(word) || this.#take('protocol', PROTOCOL)) return;
    if (isNumber && this.#take('version', VERSION)) return;
    const type = wordType(word, 'asciiword', 'word', 'numword');
    const canBeFile = isNumber ? this.text[this.#position + word.length] === '/' : type !== 'word';
    const steps = canBeFile ? this.#match(PATH_STEPS, word.length) : '';
    if (steps) this.#emit('file', word + steps);
    else if (isNumber) this.#number();
    else if (!this.#hyphenated(word)) this.#emit(type, word);
  }

  #hyphenated(first: string): boolean {
    const whole = first + this.#match(HYPHENATED, first.length);
    if (whole === first) return false;
    this.tokens.push({ type: wordType(whole, 'asciihword', 'hword', 'numhword'), text: whole });
    for (const part of whole.split(/(-)/)) {
      this.#emit(part === '-' ? 'blank' : wordType(part, 'hword_asciipart', 'hword_part', 'hword_numpart'), part);
    }
    this.#take('blank', LAST_HYPHEN);
    return true;
  }

  /** The longest run of labels that ends in a top-level domain, with its port. */
  #host(skip: number): string {
    const name = HOST.exec(this.#match(LABELS, skip))?.[0];
    return name ? name + this.#match(PORT, skip + name.length) : '';
  }

  #address(word: string): boolean {
    const labels = this.#match(LABELS);
    const user = labels.length < word.length && /\d/.test(word) ? word : labels;
    const domain = user && this.text[this.#position + user.length] === '@' && this.#host(user.length + 1);
    if (domain) return this.#emit('email', `${user}@${domain}`);
    const host = this.#host(0);
    const path = host && this.#match(URL_PATH, host.length);
    if (path) this.tokens.push({ type: 'url', text: host + path });
    this.#emit('host', host);
    this.#emit('url_path', path);
    return host !== '';
  }
}

export function tokenize(text: string): readonly Token[] {
  return new Tokenizer(text).tokens;
}
