/** `ts_headline`: an excerpt of a document, with the words that a query asks for marked. */
import { invalidParameter, parseBooleanWord, SqlError } from '@quintet/runtime';
import { type Datum, int4Type, jsonObject, type JsonValue, NO_TYPMOD, type TsQuery } from '@quintet/types';
import { type Flavour, JSON_BINARY, JSON_TEXT } from '../json/flavours.ts';
import type { Family } from '../registry/declare.ts';
import { type Configuration, configured } from './configuration.ts';
import { COMPOUNDS, type ExcerptLimits, Excerpts, type Stretch } from './excerpts.ts';

const DEFAULTS = {
  maxwords: '35',
  minwords: '15',
  shortword: '3',
  maxfragments: '0',
  startsel: '<b>',
  stopsel: '</b>',
  fragmentdelimiter: ' ... ',
  highlightall: 'false',
};
const OPTION = /[\s,]*(?:$|"([^"]*)"|([^\s=]+))(?:\s*=\s*(?:E?'((?:[^']|'')*)'|"((?:[^"]|"")*)"|(\S[^\s,]*)))?/gy;

type Highlighter = (text: string) => string;

function readOptions(list: string): typeof DEFAULTS {
  const options = { ...DEFAULTS };
  for (const [, quotedName, name = quotedName, single, double, bare] of list.matchAll(OPTION)) {
    if (name === undefined) break;
    const value = single?.replace(/(['\\])\1/g, '$1') ?? double?.replaceAll('""', '"') ?? bare;
    if (value === undefined) throw new SqlError('syntax_error', `invalid parameter list format: "${list}"`);
    if (!Object.hasOwn(DEFAULTS, name.toLowerCase()))
      throw invalidParameter(`unrecognized headline parameter: "${name}"`);
    options[name.toLowerCase() as keyof typeof DEFAULTS] = value;
  }
  return options;
}

function checkLimits({ maxWords, minWords, shortWord, maxFragments }: ExcerptLimits): void {
  if (minWords >= maxWords) throw invalidParameter('MinWords should be less than MaxWords');
  if (minWords <= 0) throw invalidParameter('MinWords should be positive');
  if (shortWord < 0) throw invalidParameter('ShortWord should be >= 0');
  if (maxFragments < 0) throw invalidParameter('MaxFragments should be >= 0');
}

function highlighter(configuration: Configuration, { root }: TsQuery, list: string): Highlighter {
  const options = readOptions(list);
  const integer = (text: string): number => int4Type.parse(text, NO_TYPMOD, configuration.env);
  const limits = {
    maxWords: integer(options.maxwords),
    minWords: integer(options.minwords),
    shortWord: integer(options.shortword),
    maxFragments: integer(options.maxfragments),
  };
  const showsAll = parseBooleanWord(options.highlightall) ?? false;
  if (!showsAll) checkLimits(limits);

  return (document) => {
    const words = configuration.words(document);
    const excerpts = new Excerpts(words, root, limits);
    const stretches: Stretch[] = showsAll && limits.maxFragments === 0 ? [[0, words.length - 1]] : excerpts.choose();
    let headline = '';
    stretches.forEach(([first, last], position) => {
      if (position > 0 && stretches[position - 1]![1] + 1 < first) headline += options.fragmentdelimiter;
      for (let index = first; index <= last; index++) {
        const { type, text } = words[index]!;
        if (type === 'tag' && !showsAll) headline += ' ';
        else if (!COMPOUNDS.includes(type))
          headline += excerpts.isHit(index) ? options.startsel + text + options.stopsel : text;
      }
    });
    return headline;
  };
}

/** Makes nodes of one flavour of JSON. */
interface Builder<Node> {
  string(text: string): Node;
  array(elements: Node[]): Node;
  object(members: [string, Node][]): Node;
}

const TEXT_BUILDER: Builder<string> = {
  string: (text) => JSON.stringify(text),
  array: (elements) => `[${elements.join()}]`,
  object: (members) => `{${members.map(([key, value]) => `${JSON.stringify(key)}:${value}`).join()}}`,
};
const BINARY_BUILDER: Builder<JsonValue> = { string: String, array: (elements) => elements, object: jsonObject };

function inJson<Node>(
  flavour: Flavour<Node>,
  builder: Builder<Node>,
): (document: Datum, highlight: Highlighter) => Datum {
  return (document, highlight) => {
    const visit = (node: Node): Node => {
      const kind = flavour.kind(node);
      if (kind === 'array') return builder.array(flavour.elements(node).map(visit));
      if (kind === 'object')
        return builder.object(Array.from(flavour.members(node), ([key, member]) => [key, visit(member)]));
      return kind === 'string' ? builder.string(highlight(flavour.content(node))) : node;
    };
    return flavour.close(visit(flavour.open(document)));
  };
}

export const HEADLINES: Family = Object.entries({
  text: (document: Datum, highlight: Highlighter) => highlight(document as string),
  json: inJson(JSON_TEXT, TEXT_BUILDER),
  jsonb: inJson(JSON_BINARY, BINARY_BUILDER),
}).map(([type, apply]) =>
  [`${type}, tsquery`, `${type}, tsquery, text`].map((parameters) =>
    configured('ts_headline', parameters, (configuration, document: Datum, query: TsQuery, options: string = '') =>
      apply(document, highlighter(configuration, query, options)),
    ),
  ),
);
