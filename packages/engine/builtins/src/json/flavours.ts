/** json and jsonb have most functions in common. A flavour says how to take a value of either apart. */
import {
  childAt,
  type Datum,
  formatJson,
  type Jsonb,
  jsonKind,
  type JsonKind,
  type JsonObject,
  JsonScanner,
  type JsonValue,
  type PathStep,
  positionOf,
  unquoteJson,
} from '@quintet/types';

export interface Flavour<Node> {
  readonly name: 'json' | 'jsonb';
  open(value: Datum): Node;
  close(node: Node): Datum;
  kind(node: Node): JsonKind;
  elements(node: Node): readonly Node[];
  members(node: Node): Iterable<readonly [string, Node]>;
  child(node: Node, step: PathStep): Node | undefined;
  text(node: Node): string;
  /** Of a string. */
  content(node: Node): string;
}

const KINDS_BY_FIRST_CHARACTER: Readonly<Record<string, JsonKind>> = {
  '{': 'object',
  '[': 'array',
  '"': 'string',
  t: 'boolean',
  f: 'boolean',
  n: 'null',
};

/** A node is its text, without the space around it. */
export const JSON_TEXT: Flavour<string> = {
  name: 'json',
  open: (value) => (value as string).trim(),
  close: (node) => node,
  kind: (node) => KINDS_BY_FIRST_CHARACTER[node[0]!] ?? 'number',
  elements: (node) => new JsonScanner(node).whole((scanner) => scanner.elements(() => scanner.raw())),
  members: (node) =>
    new JsonScanner(node)
      .whole((scanner) => scanner.members(() => scanner.raw()))
      .map(([key, value]) => [unquoteJson(key), value]),
  child(node, step) {
    if (node[0] === '{') return new Map(this.members(node)).get(String(step));
    const elements = node[0] === '[' ? this.elements(node) : [];
    return elements[positionOf(step, elements.length)];
  },
  text: (node) => node,
  content: unquoteJson,
};

export const JSON_BINARY: Flavour<JsonValue> = {
  name: 'jsonb',
  open: (value) => (value as Jsonb).root,
  close: (root) => ({ root }),
  kind: jsonKind,
  elements: (node) => node as readonly JsonValue[],
  members: (node) => node as JsonObject,
  child: childAt,
  text: (node) => formatJson(node),
  content: (node) => node as string,
};

/** As `->>` gives it. */
export function asText<Node>(flavour: Flavour<Node>, node: Node): string | null {
  const kind = flavour.kind(node);
  return kind === 'null' ? null : kind === 'string' ? flavour.content(node) : flavour.text(node);
}
