/** From text and JSON to vectors and queries. */
import { SqlError } from '@quintet/runtime';
import {
  type Datum,
  finishQuery,
  isJsonArray,
  isJsonObject,
  joinParts,
  joinPhrase,
  type Jsonb,
  type Lexeme,
  matchesQuery,
  MAX_PLACE,
  parseTsQuery,
  parseWebQuery,
  positionAt,
  queryPart,
  type TsQuery,
  type TsVector,
  tsVectorOf,
  type WordReader,
} from '@quintet/types';
import { type Flavour, JSON_BINARY, JSON_TEXT } from '../json/flavours.ts';
import { type Family, fn, operator } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { Configuration, configured } from './configuration.ts';

const MAX_POSITIONS = 255;
const JSON_PARTS = ['string', 'numeric', 'boolean', 'key'];

/** `gap` places are left between two texts. With any, no phrase spans them. */
export function toTsVector(configuration: Configuration, texts: Iterable<string>, gap = 1): TsVector {
  const lexemes: Lexeme[] = [];
  let offset = 0;
  for (const text of texts) {
    const words = configuration.words(text);
    const before = lexemes.length;
    for (const { lexeme, place } of words)
      if (lexeme) lexemes.push({ text: lexeme, positions: [positionAt(offset + place)] });
    offset += (words.at(-1)?.place ?? 0) + (lexemes.length > before ? gap : 0);
  }
  return tsVectorOf(lexemes, MAX_POSITIONS);
}

/** A word of a query may yield several lexemes, as `full-text` does. */
function wordReader(configuration: Configuration, join: 'and' | 'phrase'): WordReader {
  return (written) => {
    let whole = queryPart(undefined);
    let previous = 0;
    for (const word of configuration.words(written.text)) {
      if (!word.lexeme) continue;
      const part = queryPart({ ...written, text: word.lexeme });
      const place = Math.min(word.place, MAX_PLACE);
      whole =
        join === 'phrase' && whole.node ? joinPhrase(whole, place - previous, part) : joinParts('and', whole, part);
      previous = place;
    }
    return whole;
  };
}

function plainQuery(configuration: Configuration, text: string, join: 'and' | 'phrase' = 'and'): TsQuery {
  const { env } = configuration;
  if (text === '') return parseTsQuery(text, env);
  return finishQuery(wordReader(configuration, join)({ kind: 'lexeme', text, prefix: false, weights: 0 }), env);
}

function readJsonParts({ root }: Jsonb): ReadonlySet<string> {
  const refuse = (message: string): SqlError =>
    new SqlError('invalid_parameter_value', message, {
      hint: 'Possible values are: "string", "numeric", "boolean", "key", and "all".',
    });
  if (isJsonObject(root)) throw refuse('wrong flag type, only arrays and scalars are allowed');
  return new Set(
    (isJsonArray(root) ? root : [root]).flatMap((flag) => {
      if (typeof flag !== 'string') throw refuse('flag array element is not a string');
      const part = flag.toLowerCase();
      if (part !== 'all' && !JSON_PARTS.includes(part)) throw refuse(`wrong flag in flag array: "${flag}"`);
      return part === 'all' ? JSON_PARTS : part;
    }),
  );
}

function* textsIn<Node>(flavour: Flavour<Node>, node: Node, parts: ReadonlySet<string>): Iterable<string> {
  const kind = flavour.kind(node);
  if (kind === 'array') for (const element of flavour.elements(node)) yield* textsIn(flavour, element, parts);
  else if (kind === 'object') {
    for (const [key, member] of flavour.members(node)) {
      if (parts.has('key')) yield key;
      yield* textsIn(flavour, member, parts);
    }
  } else if (parts.has(kind === 'number' ? 'numeric' : kind))
    yield kind === 'string' ? flavour.content(node) : flavour.text(node);
}

function fromJson<Node>(flavour: Flavour<Node>): Family {
  const convert = (configuration: Configuration, document: Datum, parts: Jsonb = { root: 'string' }): TsVector =>
    toTsVector(configuration, textsIn(flavour, flavour.open(document), readJsonParts(parts)));
  return [
    configured('to_tsvector', flavour.name, convert),
    configured(`${flavour.name}_to_tsvector`, `${flavour.name}, jsonb`, convert),
  ];
}

function textMatches(text: string, query: TsQuery, env: SessionEnvironment): boolean {
  return matchesQuery(toTsVector(Configuration.byDefault(env), [text]), query);
}

export const CONVERSIONS: Family = [
  configured('to_tsvector', 'text', (configuration, text: string) => toTsVector(configuration, [text])),
  fromJson(JSON_TEXT),
  fromJson(JSON_BINARY),
  configured('to_tsquery', 'text', (configuration, text: string) =>
    parseTsQuery(text, configuration.env, wordReader(configuration, 'phrase')),
  ),
  configured('websearch_to_tsquery', 'text', (configuration, text: string) =>
    parseWebQuery(text, configuration.env, wordReader(configuration, 'phrase')),
  ),
  configured('plainto_tsquery', 'text', plainQuery),
  configured('phraseto_tsquery', 'text', (configuration, text: string) => plainQuery(configuration, text, 'phrase')),
  operator('text @@ tsquery', textMatches),
  operator('text @@ text', (text: string, query: string, env: SessionEnvironment) =>
    textMatches(text, plainQuery(Configuration.byDefault(env), query), env),
  ),
  fn('get_current_ts_config()', (env: SessionEnvironment) => Configuration.byDefault(env).definition.oid),
];
