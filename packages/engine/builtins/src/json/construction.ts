/** The functions and aggregates that build json and jsonb. */
import { SqlError } from '@quintet/runtime';
import {
  type Accumulator,
  type ArrayValue,
  baseType,
  type CallSite,
  type DataType,
  type Datum,
  type Environment,
  type Value,
} from '@quintet/types';
import { aggregate, type Body, type Family, fn, perCall } from '../registry/declare.ts';
import { BINARY_BUILDER, type Builder, isContainer, type Spacing, TEXT_BUILDER, toJson, toKey } from './conversion.ts';
import { type Flavour, JSON_BINARY, JSON_TEXT } from './flavours.ts';

const SPACED: Spacing = { comma: ', ', colon: ' : ' };

type Argument = readonly [DataType, Value];

/** The arguments of a `VARIADIC "any"` function with their types, also if they came as one array. */
function variadic(build: (args: readonly Argument[], env: Environment) => Datum): Body {
  return perCall(({ argumentTypes, spread }: CallSite) => (values: Value[], env: Environment) => {
    if (!spread)
      return build(
        values.map((value, index) => [argumentTypes[index]!, value]),
        env,
      );
    const array = values[0] as ArrayValue | null;
    return (
      array &&
      build(
        array.elements.map((value) => [baseType(argumentTypes[0]!).element!, value]),
        env,
      )
    );
  });
}

function badShape(message: string): SqlError {
  return new SqlError('array_subscript_error', message);
}

function pairsIn({ lengths, elements }: ArrayValue): [Value[], Value[]] {
  if (lengths.length > 2) throw badShape('wrong number of array subscripts');
  if (lengths.length === 2 && lengths[1] !== 2) throw badShape('array must have two columns');
  if (elements.length % 2 !== 0) throw badShape('array must have even number of elements');
  return [elements.filter((_, index) => index % 2 === 0), elements.filter((_, index) => index % 2 === 1)];
}

function collecting<Item>(item: (...args: never[]) => Item, finish: (items: Item[]) => Datum): Accumulator<Item[]> {
  return {
    start: () => [],
    step: (items, ...args) => (items.push(item(...args)), items),
    finish: (items) => (items.length > 0 ? finish([...items]) : null),
  };
}

function construction<Node>(flavour: Flavour<Node>, builder: Builder<Node>): Family {
  const { name, close } = flavour;
  const fromTexts = (keys: readonly Value[], values: readonly Value[]): Datum => {
    if (keys.includes(null)) throw new SqlError('null_value_not_allowed', 'null value not allowed for object key');
    return close(
      builder.object(
        keys.map((key, index) => [key as string, builder.literal(values[index] as string | null)]),
        SPACED,
      ),
    );
  };
  const buildObject = (args: readonly Argument[], env: Environment): Datum => {
    if (args.length % 2 !== 0)
      throw new SqlError('invalid_parameter_value', 'argument list must have even number of elements');
    const members = args.flatMap((key, index): [string, Node][] =>
      index % 2 ? [] : [[toKey(...key, env), toJson(builder, ...args[index + 1]!, env)]],
    );
    return close(builder.object(members, SPACED));
  };
  const withoutNulls = (node: Node): Node => {
    const kind = flavour.kind(node);
    if (kind === 'array') return builder.array(flavour.elements(node).map(withoutNulls), { comma: ',' });
    if (kind !== 'object') return kind === 'string' ? builder.literal(flavour.content(node)) : node;
    const kept = [...flavour.members(node)].filter(([, member]) => flavour.kind(member) !== 'null');
    return builder.object(
      kept.map(([key, member]) => [key, withoutNulls(member)]),
      { comma: ',' },
    );
  };
  return [
    fn(
      `to_${name}(anyelement)`,
      perCall(
        ({ argumentTypes: [type] }) =>
          (value: Datum, env: Environment) =>
            close(toJson(builder, type!, value, env)),
      ),
    ),
    fn(`${name}_build_array()`, () => close(builder.array([], SPACED))),
    fn(
      `${name}_build_array(any)`,
      variadic((args, env) =>
        close(
          builder.array(
            args.map((each) => toJson(builder, ...each, env)),
            SPACED,
          ),
        ),
      ),
    ),
    fn(`${name}_build_object()`, () => close(builder.object([], SPACED))),
    fn(`${name}_build_object(any)`, variadic(buildObject)),
    fn(`${name}_object(text[])`, (pairs: ArrayValue) => fromTexts(...pairsIn(pairs))),
    fn(`${name}_object(text[], text[])`, (keys: ArrayValue, values: ArrayValue) => {
      if (keys.lengths.length > 1 || keys.lengths.length !== values.lengths.length)
        throw badShape('wrong number of array subscripts');
      if (keys.elements.length !== values.elements.length) throw badShape('mismatched array dimensions');
      return fromTexts(keys.elements, values.elements);
    }),
    fn(`${name}_strip_nulls(${name})`, (value: Datum) => close(withoutNulls(flavour.open(value)))),
    aggregate(
      `${name}_agg(anyelement)`,
      ({ argumentTypes: [type] }) =>
        collecting(
          (value: Value, env: Environment) => toJson(builder, type!, value, env),
          (items) => close(builder.array(items, { comma: isContainer(type!) ? ', \n ' : ', ' })),
        ),
      { acceptsNulls: true },
    ),
    aggregate(
      `${name}_object_agg(any, any)`,
      ({ argumentTypes: [keyType, type] }) =>
        collecting(
          (key: Value, value: Value, env: Environment): [string, Node] => [
            toKey(keyType!, key, env),
            toJson(builder, type!, value, env),
          ],
          (members) => close(builder.object(members, { ...SPACED, padding: ' ' })),
        ),
      { acceptsNulls: true },
    ),
  ];
}

const containerToJson = perCall(({ argumentTypes: [type] }) => (value: Datum, ...rest: unknown[]) => {
  return toJson(TEXT_BUILDER, type!, value, rest.at(-1) as Environment, { comma: rest[0] === true ? ',\n ' : ',' });
});

export const JSON_CONSTRUCTION: Family = [
  construction(JSON_TEXT, TEXT_BUILDER),
  construction(JSON_BINARY, BINARY_BUILDER),
  fn(
    ['array_to_json(anyarray)', 'array_to_json(anyarray, bool)', 'row_to_json(record)', 'row_to_json(record, bool)'],
    containerToJson,
  ),
];
