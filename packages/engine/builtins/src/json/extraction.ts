/** Getting at the parts of a json or jsonb value. */
import { SqlError } from '@quintet/runtime';
import type { ArrayValue, Datum, JsonKind, PathStep, Value } from '@quintet/types';
import { type Family, fn, perCall } from '../registry/declare.ts';
import { asText, type Flavour, JSON_BINARY, JSON_TEXT } from './flavours.ts';

export function requireKind<Node>(flavour: Flavour<Node>, node: Node, wanted: JsonKind, work: string): Node {
  const kind = flavour.kind(node);
  if (kind === wanted) return node;
  throw new SqlError(
    'invalid_parameter_value',
    `cannot ${work} ${kind === 'array' || kind === 'object' ? `an ${kind}` : 'a scalar'}`,
  );
}

function extraction<Node>(flavour: Flavour<Node>): Family {
  const { name } = flavour;
  const elementsOf = (value: Datum, work: string): readonly Node[] =>
    flavour.elements(requireKind(flavour, flavour.open(value), 'array', work));
  const membersOf = (value: Datum, routine: string): (readonly [string, Node])[] => [
    ...flavour.members(requireKind(flavour, flavour.open(value), 'object', `call ${routine} on`)),
  ];
  const childOf = (value: Datum, kind: JsonKind, step: PathStep): Node | undefined => {
    const node = flavour.open(value);
    // A jsonb scalar is stored as an array of one, and answers as such.
    if (kind === 'array' && name === 'jsonb' && !['array', 'object'].includes(flavour.kind(node)))
      return step === 0 || step === -1 ? node : undefined;
    return flavour.kind(node) === kind ? flavour.child(node, step) : undefined;
  };
  const follow = (value: Datum, { elements }: ArrayValue): Node | undefined =>
    elements.reduce(
      (node: Node | undefined, step) =>
        node === undefined || step === null ? undefined : flavour.child(node, step as string),
      flavour.open(value),
    );

  const inBothForms = ['', '_text'].map((suffix) => {
    const result = (node: Node | undefined): Value =>
      node === undefined ? null : suffix ? asText(flavour, node) : flavour.close(node);
    return [
      fn(`${name}_object_field${suffix}(${name}, text)`, (value: Datum, key: string) =>
        result(childOf(value, 'object', key)),
      ),
      fn(`${name}_array_element${suffix}(${name}, int4)`, (value: Datum, position: number) =>
        result(childOf(value, 'array', position)),
      ),
      fn(`${name}_extract_path${suffix}(${name}, text[])`, (value: Datum, path: ArrayValue) =>
        result(follow(value, path)),
      ),
      fn(`${name}_array_elements${suffix}(${name})`, (value: Datum) =>
        elementsOf(value, 'extract elements from').map(result),
      ),
      fn(
        `${name}_each${suffix}(${name})`,
        perCall(
          ({ resultFields: fields }) =>
            (value: Datum) =>
              membersOf(value, `${name}_each${suffix}`).map(([key, node]) => ({ fields, values: [key, result(node)] })),
        ),
      ),
    ];
  });
  return [
    inBothForms,
    fn(`${name}_typeof(${name})`, (value: Datum) => flavour.kind(flavour.open(value))),
    fn(`${name}_array_length(${name})`, (value: Datum) => elementsOf(value, 'get array length of').length),
    fn(`${name}_object_keys(${name})`, (value: Datum) => membersOf(value, `${name}_object_keys`).map(([key]) => key)),
  ];
}

export const JSON_EXTRACTION: Family = [extraction(JSON_TEXT), extraction(JSON_BINARY)];
