/**
 * The keys of jsonb. For `{"a": {"b": 1}}`, `jsonb_ops` has the three keys a, b and 1, and so can also say which
 * documents have a member. `jsonb_path_ops` has one, a hash of a.b.1, which is shorter and finds fewer wrong documents.
 * Neither knows where in an array a value stands, so every document that they find is checked again.
 */
import {
  ANYTHING,
  type Bytes,
  type GinClass,
  type KeyQuery,
  allOf,
  anyOf,
  hasKey,
  hashOfText,
  textBytes,
  uint32Bytes,
} from '@quintet/access';
import {
  type ArrayValue,
  type Datum,
  type JsonPath,
  type JsonValue,
  type Jsonb,
  type PathItem,
  isJsonArray,
  isJsonObject,
  jsonHashKey,
} from '@quintet/types';

/** The members' names on the way to a value. Undefined where a path expression leaves them open. */
type Trail = string | undefined;
/** What a document has in the index if it holds `scalar` at the end of `trail`. */
type ScalarQuery = (trail: Trail, scalar: JsonValue) => KeyQuery;

const LITERALS: readonly string[] = ['null', 'string', 'number', 'boolean'];

function nameKey(name: string): Bytes {
  return `k${textBytes(name)}`;
}

function valueKey(scalar: JsonValue): Bytes {
  return typeof scalar === 'string' ? `s${textBytes(scalar)}` : `v${jsonHashKey(scalar)}`;
}

/** `?` finds an array's strings as it does an object's names, so they count as names. */
function namesAndValues(value: JsonValue, isMember: boolean, into: Bytes[]): Bytes[] {
  if (isJsonArray(value)) for (const element of value) namesAndValues(element, false, into);
  else if (!isJsonObject(value)) into.push(typeof value === 'string' && !isMember ? nameKey(value) : valueKey(value));
  else {
    for (const [name, member] of value) {
      into.push(nameKey(name));
      namesAndValues(member, true, into);
    }
  }
  return into;
}

function pathKey(trail: string, scalar: JsonValue): Bytes {
  return uint32Bytes(hashOfText(trail + valueKey(scalar)));
}

function pathHashes(value: JsonValue, trail: string, into: Bytes[]): Bytes[] {
  if (isJsonArray(value)) for (const element of value) pathHashes(element, trail, into);
  else if (isJsonObject(value)) for (const [name, member] of value) pathHashes(member, `${trail}${name}\0`, into);
  else into.push(pathKey(trail, value));
  return into;
}

/** What must hold for a path to yield anything, and with `scalar` to yield that. `here` is the trail to `@`. */
function yields(path: PathItem, here: Trail, holds: ScalarQuery, scalar?: JsonValue): KeyQuery {
  if (path.kind !== '$' && path.kind !== '@') return ANYTHING;
  const needs: KeyQuery[] = [];
  let trail = path.kind === '$' ? '' : here;
  for (let item = path.next; item; item = item.next) {
    if (item.kind === 'key') trail = trail === undefined ? undefined : `${trail}${item.value as string}\0`;
    else if (item.kind === '.*' || item.kind === '.**') trail = undefined;
    else if (item.kind === '?') needs.push(isTrue(item.operands[0]!, trail, holds));
    // What a method makes of a value is not in the document.
    else if (item.kind !== '[*]' && item.kind !== '[]') return allOf(needs);
  }
  return allOf(scalar === undefined ? needs : [...needs, holds(trail, scalar)]);
}

function isTrue({ kind, operands, next }: PathItem, here: Trail, holds: ScalarQuery): KeyQuery {
  if (next) return ANYTHING;
  if (kind === '&&' || kind === '||')
    return (kind === '&&' ? allOf : anyOf)(operands.map((each) => isTrue(each!, here, holds)));
  if (kind === 'exists') return yields(operands[0]!, here, holds);
  const side = kind === '==' ? operands.findIndex((each) => LITERALS.includes(each!.kind) && !each!.next) : -1;
  return side < 0 ? ANYTHING : yields(operands[1 - side]!, here, holds, operands[side]!.value ?? null);
}

function documentKeys(
  keysOf: (root: JsonValue) => Bytes[],
  holds: ScalarQuery,
  more: Partial<Record<string, (operand: never) => KeyQuery>> = {},
): GinClass {
  const queries: typeof more = {
    '@>': ({ root }: Jsonb) => allOf([...new Set(keysOf(root))].map(hasKey)),
    '@?': ({ expression }: JsonPath) => yields(expression, undefined, holds),
    '@@': ({ expression }: JsonPath) => isTrue(expression, undefined, holds),
    ...more,
  };
  return {
    keysOf: (value) => keysOf((value as Jsonb).root),
    strategy({ name }) {
      const queryOf = queries[name];
      return queryOf && ((operand: Datum) => ({ query: queryOf(operand as never), exact: false }));
    },
  };
}

function namesIn({ elements }: ArrayValue): KeyQuery[] {
  return elements.filter((name) => name !== null).map((name) => hasKey(nameKey(name as string)));
}

export const JSON_KEYS = documentKeys(
  (root) => namesAndValues(root, false, []),
  (_trail, scalar) => anyOf([valueKey(scalar), ...(typeof scalar === 'string' ? [nameKey(scalar)] : [])].map(hasKey)),
  {
    '?': (name: string) => hasKey(nameKey(name)),
    '?|': (names: ArrayValue) => anyOf(namesIn(names)),
    '?&': (names: ArrayValue) => allOf(namesIn(names)),
  },
);

export const JSON_PATH_KEYS = documentKeys(
  (root) => pathHashes(root, '', []),
  (trail, scalar) => (trail === undefined ? ANYTHING : hasKey(pathKey(trail, scalar))),
);
