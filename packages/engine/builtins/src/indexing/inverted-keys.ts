/** The keys of arrays, of documents for full-text search, and of scalars. */
import {
  AFTER_ALL_BYTES,
  ANYTHING,
  type Bytes,
  type GinClass,
  KEYLESS,
  type KeyColumn,
  type KeyProbe,
  type KeyQuery,
  allOf,
  anyOf,
  hasKey,
  textBytes,
} from '@quintet/access';
import {
  type ArrayValue,
  type Datum,
  type QueryNode,
  type TsQuery,
  type TsVector,
  queryLexemes,
  queryNodes,
} from '@quintet/types';
import { identityOf, scaleOf, spanFor } from './scales.ts';

const NOTHING = anyOf([]);

/** A null element is no key, since nothing equals it. */
export function arrayKeys({ type }: KeyColumn): GinClass {
  const identity = identityOf(type.element!);
  const keysOf = (array: Datum): Bytes[] =>
    (array as ArrayValue).elements.filter((element) => element !== null).map((element) => textBytes(identity(element)));
  const probes: Partial<Record<string, (keys: KeyQuery[], array: ArrayValue) => KeyProbe>> = {
    '&&': (keys) => ({ query: anyOf(keys), exact: true }),
    '@>': (keys, { elements }) => ({ query: elements.includes(null) ? NOTHING : allOf(keys), exact: true }),
    '<@': (keys) => ({ query: anyOf([...keys, KEYLESS]), exact: false }),
    '=': (keys) => ({ query: keys.length > 0 ? allOf(keys) : KEYLESS, exact: false }),
  };
  return {
    keysOf,
    strategy({ name }) {
      const probe = probes[name];
      return probe && ((array) => probe([...new Set(keysOf(array))].map(hasKey), array as ArrayValue));
    },
  };
}

/** The index knows no positions or weights, and cannot tell what a document lacks. */
function lexemeQuery(node: QueryNode): KeyQuery {
  if (node.kind === 'not') return ANYTHING;
  if (node.kind !== 'lexeme')
    return (node.kind === 'or' ? anyOf : allOf)([lexemeQuery(node.left), lexemeQuery(node.right)]);
  const key = textBytes(node.text);
  return node.prefix ? { kind: 'range', low: key, high: key + AFTER_ALL_BYTES } : hasKey(key);
}

function documentProbe(operand: Datum): KeyProbe {
  const { root } = operand as TsQuery;
  const isPlain = (node: QueryNode): boolean =>
    node.kind === 'lexeme' ? node.weights === 0 : node.kind === 'and' || node.kind === 'or';
  return { query: root ? lexemeQuery(root) : NOTHING, exact: queryNodes(root).every(isPlain) };
}

export const DOCUMENT_KEYS: GinClass = {
  keysOf: (vector) => (vector as TsVector).lexemes.map(({ text }) => textBytes(text)),
  strategy: ({ name, operand }) => (name.startsWith('@@') && operand.name === 'tsquery' ? documentProbe : undefined),
};

function lexemesOfQuery(query: Datum): Bytes[] {
  return queryLexemes((query as TsQuery).root).map(({ text }) => textBytes(text));
}

/** For a table of queries. */
export const QUERY_KEYS: GinClass = {
  keysOf: lexemesOfQuery,
  strategy: ({ name }) =>
    name === '@>' || name === '<@'
      ? (query) => ({ query: name === '@>' ? allOf(lexemesOfQuery(query).map(hasKey)) : ANYTHING, exact: false })
      : undefined,
};

/** A scalar is its own only key. */
export function scalarKeys({ type, collation }: KeyColumn): GinClass {
  const scale = scaleOf(type, collation);
  return {
    keysOf: (value) => [scale.bytesOf(value)],
    strategy(operator) {
      const spanOf = operator.comparison === '<>' ? undefined : spanFor(scale, operator);
      if (!spanOf) return undefined;
      return (operand) => {
        const [low, high] = spanOf(operand);
        return { query: low === high ? hasKey(low) : { kind: 'range', low, high }, exact: false };
      };
    },
  };
}
