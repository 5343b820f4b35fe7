/** What only jsonb has: comparison, containment, editing, and casts to scalars. */
import { invalidParameter, SqlError } from '@quintet/runtime';
import {
  type ArrayValue,
  compareJson,
  type Edit,
  edited,
  type Environment,
  formatJson,
  formatNumeric,
  isJsonArray,
  isJsonObject,
  isJsonScalar,
  type Jsonb,
  jsonKind,
  jsonObject,
  type JsonValue,
  NO_TYPMOD,
  type Numeric,
  roundNumeric,
  type Value,
} from '@quintet/types';
import { comparisons } from '../registry/comparisons.ts';
import { cast, type Family, fn, operator, perCall } from '../registry/declare.ts';

function contains(whole: JsonValue | undefined, part: JsonValue): boolean {
  if (isJsonObject(part))
    return isJsonObject(whole) && [...part].every(([key, member]) => contains(whole.get(key), member));
  if (isJsonArray(part))
    return isJsonArray(whole) && part.every((wanted) => whole.some((element) => contains(element, wanted)));
  return whole !== undefined && compareJson(whole, part) === 0;
}

/** At the top, an array also contains its scalars. */
function documentContains({ root: whole }: Jsonb, { root: part }: Jsonb): boolean {
  return contains(whole, isJsonArray(whole) && isJsonScalar(part) ? [part] : part);
}

function hasKey({ root }: Jsonb, key: Value): boolean {
  return isJsonObject(root) ? root.has(key as string) : isJsonArray(root) ? root.includes(key as string) : root === key;
}

function concatenate({ root: a }: Jsonb, { root: b }: Jsonb): Jsonb {
  const elements = (value: JsonValue): readonly JsonValue[] => (isJsonArray(value) ? value : [value]);
  return { root: isJsonObject(a) && isJsonObject(b) ? jsonObject([...a, ...b]) : [...elements(a), ...elements(b)] };
}

function flat({ lengths, elements }: ArrayValue): readonly (string | null)[] {
  if (lengths.length > 1) throw new SqlError('array_subscript_error', 'wrong number of array subscripts');
  return elements as (string | null)[];
}

function withoutKeys({ root }: Jsonb, keys: readonly (string | null)[]): Jsonb {
  const stays = (key: JsonValue): boolean => typeof key !== 'string' || !keys.includes(key);
  if (isJsonObject(root)) return { root: new Map([...root].filter(([key]) => stays(key))) };
  if (isJsonArray(root)) return { root: root.filter(stays) };
  throw invalidParameter('cannot delete from scalar');
}

function withoutPosition({ root }: Jsonb, position: number): Jsonb {
  if (isJsonArray(root)) return { root: edited(root, [position], { mode: 'delete' }) };
  throw invalidParameter(
    isJsonObject(root) ? 'cannot delete from object using integer index' : 'cannot delete from scalar',
  );
}

function editAt(document: Jsonb, path: ArrayValue, edit: Edit): Jsonb {
  const steps = flat(path);
  if (isJsonScalar(document.root))
    throw invalidParameter(`cannot ${edit.mode === 'delete' ? 'delete' : 'set'} path in scalar`);
  const isEmpty = isJsonArray(document.root) && document.root.length === 0;
  return steps.length === 0 || (isEmpty && (edit.mode === 'delete' || edit.mode === 'replace'))
    ? document
    : { root: edited(document.root, steps, edit) };
}

function set(document: Jsonb, path: ArrayValue, { root: value }: Jsonb, creates: boolean): Jsonb {
  return editAt(document, path, { mode: creates ? 'create' : 'replace', value });
}

function setLax(
  document: Jsonb | null,
  path: ArrayValue | null,
  value: Jsonb | null,
  creates: boolean | null,
  onNull: string | null,
): Value {
  if (document === null || path === null || creates === null) return null;
  if (onNull !== null && (value !== null || onNull === 'use_json_null'))
    return set(document, path, value ?? { root: null }, creates);
  if (onNull === 'delete_key') return editAt(document, path, { mode: 'delete' });
  if (onNull === 'return_target') return document;
  if (onNull === 'raise_exception') throw new SqlError('null_value_not_allowed', 'JSON value must not be null');
  throw invalidParameter(
    'null_value_treatment must be "delete_key", "return_target", "use_json_null", or "raise_exception"',
  );
}

const toScalar = perCall(({ resultType: type }) => ({ root }: Jsonb, env: Environment) => {
  const kind = jsonKind(root);
  if (kind !== (type.category === 'B' ? 'boolean' : 'number')) {
    throw invalidParameter(`cannot cast jsonb ${kind === 'number' ? 'numeric' : kind} to type ${type.displayName()}`);
  }
  if (kind === 'boolean' || type.name === 'numeric') return root;
  return type.parse(
    formatNumeric(type.name.startsWith('int') ? roundNumeric(root as Numeric, 0) : (root as Numeric)),
    NO_TYPMOD,
    env,
  );
});

export const JSONB_OPERATORS: Family = [
  comparisons('jsonb'),
  operator('jsonb @> jsonb', documentContains),
  operator('jsonb <@ jsonb', (part: Jsonb, whole: Jsonb) => documentContains(whole, part)),
  operator('jsonb ? text', hasKey),
  operator('jsonb ?| text[]', (document: Jsonb, { elements }: ArrayValue) =>
    elements.some((key) => key !== null && hasKey(document, key)),
  ),
  operator('jsonb ?& text[]', (document: Jsonb, { elements }: ArrayValue) =>
    elements.every((key) => key === null || hasKey(document, key)),
  ),
  operator('jsonb || jsonb', concatenate),
  operator('jsonb - text', (document: Jsonb, key: string) => withoutKeys(document, [key])),
  operator('jsonb - text[]', (document: Jsonb, keys: ArrayValue) => withoutKeys(document, flat(keys))),
  operator('jsonb - int4', withoutPosition),
  operator('jsonb #- text[]', (document: Jsonb, path: ArrayValue) => editAt(document, path, { mode: 'delete' })),
  fn('jsonb_set(jsonb, text[], jsonb, bool)', set),
  fn('jsonb_set_lax(jsonb, text[], jsonb, bool, text)', setLax),
  fn(
    'jsonb_insert(jsonb, text[], jsonb, bool)',
    (document: Jsonb, path: ArrayValue, { root: value }: Jsonb, after: boolean) =>
      editAt(document, path, { mode: after ? 'after' : 'before', value }),
  ),
  fn('jsonb_pretty(jsonb)', ({ root }: Jsonb) => formatJson(root, '')),
  cast(
    ['bool', 'numeric', 'int2', 'int4', 'int8', 'float4', 'float8'].map((type) => `jsonb as ${type}`),
    toScalar,
  ),
];
