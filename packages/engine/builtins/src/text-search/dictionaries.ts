/**
 * A dictionary turns a token into its lexeme.
 *
 * The stemmers are the Snowball project's (snowballstem.org), and so are the lists of stop words, in the form in which
 * PostgreSQL distributes them.
 */
import { createRequire } from 'node:module';
import type { DictionaryDefinition } from '@quintet/catalog';
import { invalidParameter, parseBooleanWord, SqlError, unsupported } from '@quintet/runtime';
import { removeAccents } from '../text/accents.ts';
import stopWordLists from '../facts/stop-words.json' with { type: 'json' };

export interface Dictionary {
  /** Empty for a stop word, and undefined for a token that is left to the next dictionary. */
  lexize(token: string): string | undefined;
  /** What it gives is handed to the next dictionary in the token's place. */
  readonly isFilter?: boolean;
}

interface Snowball {
  algorithms(): string[];
  newStemmer(language: string): { stem(word: string): string };
}

type Options = DictionaryDefinition['options'];

const STOP_WORDS: Readonly<Record<string, string>> = stopWordLists;
/** Anything longer is no word of any language. */
const MAX_STEMMED_LENGTH = 1000;
const MAX_REMEMBERED_STEMS = 20_000;

function stopWords({ stopwords: list }: Options): ReadonlySet<string> {
  if (list === undefined) return new Set();
  if (Object.hasOwn(STOP_WORDS, list)) return new Set(STOP_WORDS[list]!.split(' '));
  throw unsupported(`the list of stop words "${list}"`);
}

function simple(options: Options): Dictionary {
  const stops = stopWords(options);
  const accepts = parseBooleanWord(options['accept'] ?? 'true');
  if (accepts === undefined) throw new SqlError('syntax_error', 'accept requires a Boolean value');
  return {
    lexize(token) {
      const word = token.toLowerCase();
      return word === '' || stops.has(word) ? '' : accepts ? word : undefined;
    },
  };
}

function snowball(options: Options): Dictionary {
  const language = options['language']?.toLowerCase();
  if (language === undefined) throw invalidParameter('missing Language parameter');
  // The library is large, so it is loaded only by a server that stems.
  const library = createRequire(import.meta.url)('snowball-stemmers') as Snowball;
  if (!library.algorithms().includes(language)) throw unsupported(`a Snowball stemmer for language "${language}"`);
  const stemmer = library.newStemmer(language);
  const stops = stopWords(options);
  const stems = new Map<string, string>();
  return {
    lexize(token) {
      const word = token.toLowerCase();
      if (word.length > MAX_STEMMED_LENGTH) return word;
      let stem = stems.get(word);
      if (stem !== undefined) return stem;
      if (stems.size >= MAX_REMEMBERED_STEMS) stems.clear();
      // A copy, since a slice would keep its whole document alive.
      const key = Buffer.from(word).toString();
      stems.set(key, (stem = stops.has(key) ? '' : stemmer.stem(key)));
      return stem;
    },
  };
}

function unaccent({ rules }: Options): Dictionary {
  if (rules === undefined) throw invalidParameter('missing Rules parameter');
  if (rules !== 'unaccent') throw unsupported(`the unaccent rules "${rules}"`);
  return {
    isFilter: true,
    lexize(token) {
      const plain = removeAccents(token);
      return plain === token ? undefined : plain;
    },
  };
}

const TEMPLATES = {
  simple: { open: simple, parameters: ['stopwords', 'accept'] },
  snowball: { open: snowball, parameters: ['stopwords', 'language'] },
  unaccent: { open: unaccent, parameters: ['rules'] },
};

const opened = new WeakMap<DictionaryDefinition, Dictionary>();

export function openDictionary(definition: DictionaryDefinition): Dictionary {
  let dictionary = opened.get(definition);
  if (!dictionary) {
    const { template, options } = definition;
    const { open, parameters } = TEMPLATES[template];
    const stranger = Object.keys(options).find((name) => !parameters.includes(name));
    if (stranger) throw invalidParameter(`unrecognized ${template} dictionary parameter: "${stranger}"`);
    opened.set(definition, (dictionary = open(options)));
  }
  return dictionary;
}
