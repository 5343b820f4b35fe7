/** The tree of an SQL/JSON path, and its text. `$.a[1] ? (@ > 2)` is a chain of four items, each the `next` of the last. */
import { formatJson, type JsonValue } from './json-value.ts';

const METHODS = ['type', 'size', 'abs', 'floor', 'ceiling', 'double', 'datetime', 'keyvalue'] as const;

/** In the order of their numbers on disk. */
export const PATH_ITEM_KINDS = [
  ...['null', 'string', 'number', 'boolean', '&&', '||', '!', 'is unknown', '==', '!=', '<', '>', '<=', '>='],
  ...['+', '-', '*', '/', '%', 'plus', 'minus', '[*]', '.*', '[]', '.**', 'key', '@', '$', 'variable', '?', 'exists'],
  ...[...METHODS, 'subscript', 'last', 'starts with', 'like_regex'],
] as const;

export type PathItemKind = (typeof PATH_ITEM_KINDS)[number];

export const PATH_METHODS: readonly string[] = METHODS;
/** In the order of their bits. */
export const REGEX_FLAGS = 'ismxq';
/** `last`, as a level of `.**`. */
export const LAST_LEVEL = 0xffffffff;

export interface PathItem {
  readonly kind: PathItemKind;
  /** For `[]`, the two ends of each subscript. A single position has no second end. */
  readonly operands: readonly (PathItem | undefined)[];
  /** A literal, a key, a variable's name or a pattern. */
  readonly value?: JsonValue;
  /** The first and last level of `.**`, or the flags of `like_regex`. */
  readonly numbers?: readonly number[];
  readonly next?: PathItem | undefined;
}

export interface JsonPath {
  readonly lax: boolean;
  readonly expression: PathItem;
}

const PRIORITIES: Partial<Record<PathItemKind, number>> = {
  ...{ '||': 0, '&&': 1, '==': 2, '!=': 2, '<': 2, '>': 2, '<=': 2, '>=': 2, 'starts with': 2 },
  ...{ '+': 3, '-': 3, '*': 4, '/': 4, '%': 4, plus: 5, minus: 5 },
};

export function priorityOf({ kind }: Pick<PathItem, 'kind'>): number {
  return PRIORITIES[kind] ?? 6;
}

function levelsText([first, last]: readonly number[]): string {
  const text = (level: number | undefined): string => (level === LAST_LEVEL ? 'last' : String(level));
  return first === 0 && last === LAST_LEVEL
    ? ''
    : first === last
      ? `{${text(first)}}`
      : `{${text(first)} to ${text(last)}}`;
}

function ownText(item: PathItem, bracketed: boolean): string {
  const { kind, operands, value = null, numbers = [] } = item;
  const [a, b] = operands.map((operand) => operand && itemText(operand, priorityOf(operand) <= priorityOf(item)));
  const bare = (index: number): string => (operands[index] ? itemText(operands[index], false) : '');
  const wrap = (text: string): string => (bracketed ? `(${text})` : text);
  if (PATH_METHODS.includes(kind)) return `.${kind}(${bare(0)})`;
  switch (kind) {
    case 'null':
    case 'string':
    case 'boolean':
      return formatJson(value);
    case 'number':
      return item.next ? `(${formatJson(value)})` : formatJson(value);
    case 'key':
    case 'variable':
      return (kind === 'key' ? '.' : '$') + formatJson(value);
    case 'plus':
    case 'minus':
      return wrap((kind === 'plus' ? '+' : '-') + a);
    case '?':
    case '!':
      return `${kind}(${bare(0)})`;
    case 'exists':
      return `exists (${bare(0)})`;
    case 'is unknown':
      return `(${bare(0)}) is unknown`;
    case '.**':
      return kind + levelsText(numbers);
    case '[]':
      return `[${operands.flatMap((_, index) => (index % 2 ? [] : bare(index) + (operands[index + 1] ? ` to ${bare(index + 1)}` : ''))).join(',')}]`;
    case 'like_regex': {
      const flags = [...REGEX_FLAGS].filter((_, bit) => numbers[0]! & (1 << bit)).join('');
      return wrap(`${a} like_regex ${formatJson(value)}${flags && ` flag "${flags}"`}`);
    }
    default:
      return operands.length > 0 ? wrap(`${a} ${kind} ${b}`) : kind;
  }
}

function itemText(item: PathItem, bracketed: boolean): string {
  return ownText(item, bracketed || item.next !== undefined) + (item.next ? itemText(item.next, true) : '');
}

export function formatJsonPath({ lax, expression }: JsonPath): string {
  return (lax ? '' : 'strict ') + itemText(expression, true);
}
