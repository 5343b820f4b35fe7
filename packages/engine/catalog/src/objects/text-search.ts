/** Text search configurations and dictionaries. A configuration says which dictionaries to try on each type of token. */
import type { Oid } from '@quintet/runtime';
import { NamespaceOid } from '@quintet/types';
import type { Named } from './definitions.ts';

export interface DictionaryDefinition extends Named {
  readonly kind: 'text search dictionary';
  readonly template: 'simple' | 'snowball' | 'unaccent';
  readonly options: Readonly<Record<string, string>>;
}

export interface ConfigurationDefinition extends Named {
  readonly kind: 'text search configuration';
  /** A token of a type that is not here is not indexed. */
  readonly mappings: Readonly<Partial<Record<TokenType, readonly Oid[]>>>;
}

export type TextSearchDefinition = DictionaryDefinition | ConfigurationDefinition;

export const DEFAULT_PARSER_OID = 3722 as Oid;
export const TEMPLATE_OIDS = { simple: 3727, snowball: 13150, unaccent: 15699 } as const;

/** What the parser finds. The types are numbered from 1, in this order. */
export const TOKEN_TYPES = {
  asciiword: 'Word, all ASCII',
  word: 'Word, all letters',
  numword: 'Word, letters and digits',
  email: 'Email address',
  url: 'URL',
  host: 'Host',
  sfloat: 'Scientific notation',
  version: 'Version number',
  hword_numpart: 'Hyphenated word part, letters and digits',
  hword_part: 'Hyphenated word part, all letters',
  hword_asciipart: 'Hyphenated word part, all ASCII',
  blank: 'Space symbols',
  tag: 'XML tag',
  protocol: 'Protocol head',
  numhword: 'Hyphenated word, letters and digits',
  asciihword: 'Hyphenated word, all ASCII',
  hword: 'Hyphenated word, all letters',
  url_path: 'URL path',
  file: 'File or path name',
  float: 'Decimal notation',
  int: 'Signed integer',
  uint: 'Unsigned integer',
  entity: 'XML entity',
} as const;

export type TokenType = keyof typeof TOKEN_TYPES;

export function tokenNumber(type: string): number {
  return Object.keys(TOKEN_TYPES).indexOf(type) + 1;
}

/** In the order of their OIDs. A star marks those that have stop words. */
const LANGUAGES = `
  arabic armenian basque catalan danish* dutch* english* finnish* french* german* greek hindi hungarian* indonesian irish
  italian* lithuanian nepali* norwegian* portuguese* romanian russian* serbian spanish* swedish* tamil turkish* yiddish`;
const FIRST_LANGUAGE_OID = 13151;
const SIMPLE_CONFIGURATION_OID = 3748 as Oid;
const SIMPLE_DICTIONARY_OID = 3765 as Oid;
const ENGLISH_DICTIONARY_OID = 13163 as Oid;

function configuration(oid: Oid, name: string, forWords: Oid): ConfigurationDefinition {
  const forAscii = name === 'russian' || name === 'hindi' ? ENGLISH_DICTIONARY_OID : forWords;
  const mapped = (types: string, dictionary: Oid): [string, Oid[]][] =>
    types.split(' ').map((type) => [type, [dictionary]]);
  const mappings = Object.fromEntries([
    ...mapped('asciiword asciihword hword_asciipart', forAscii),
    ...mapped('word hword hword_part', forWords),
    ...mapped(
      'numword numhword hword_numpart email url host url_path file sfloat float int uint version',
      SIMPLE_DICTIONARY_OID,
    ),
  ]);
  return { kind: 'text search configuration', oid, name, namespace: NamespaceOid.pg_catalog, mappings };
}

export function builtInTextSearch(): TextSearchDefinition[] {
  const dictionary = { kind: 'text search dictionary', namespace: NamespaceOid.pg_catalog } as const;
  return [
    { ...dictionary, oid: SIMPLE_DICTIONARY_OID, name: 'simple', template: 'simple', options: {} },
    configuration(SIMPLE_CONFIGURATION_OID, 'simple', SIMPLE_DICTIONARY_OID),
    ...[...LANGUAGES.matchAll(/(\w+)(\*?)/g)].flatMap(([, language = '', star], index): TextSearchDefinition[] => {
      const oid = (FIRST_LANGUAGE_OID + 2 * index) as Oid;
      const options = { language, ...(star ? { stopwords: language } : {}) };
      return [
        { ...dictionary, oid, name: `${language}_stem`, template: 'snowball', options },
        configuration((oid + 1) as Oid, language, oid),
      ];
    }),
  ];
}
