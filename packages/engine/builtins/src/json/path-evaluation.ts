/**
 * Evaluating an SQL/JSON path. Each item maps one value to a sequence of values. In lax mode an array is unwrapped
 * where something else is wanted, and a missing key or position gives nothing; in strict mode those are errors.
 */
import { type Condition, SqlError } from '@quintet/runtime';
import {
  addNumerics,
  compareJson,
  divideNumerics,
  type Environment,
  FLOAT8_DIGITS,
  type JsonValue,
  floatToNumeric,
  isPathPredicate,
  jsonObject,
  type JsonObject,
  LAST_LEVEL,
  multiplyNumerics,
  negateNumeric,
  type Numeric,
  numeric,
  numericToFloat,
  type PathItem,
  REGEX_FLAGS,
  remainderOfNumerics,
  roundNumeric,
  subtractNumerics,
} from '@quintet/types';
import { type RegularExpression, regularExpression } from '../patterns/regular-expression.ts';
import { PathDatetime, readPathDatetime } from './path-datetime.ts';
import { isArray, isObject, isScalar, kindOf, type PathValue } from './path-value.ts';

type Verdict = boolean | null;

const ARITHMETIC: Readonly<Record<string, (a: Numeric, b: Numeric) => Numeric>> = {
  '+': addNumerics,
  '-': subtractNumerics,
  '*': multiplyNumerics,
  '/': (a, b) => divideNumerics(a, b),
  '%': remainderOfNumerics,
};

const ROUNDINGS: Readonly<Record<string, (value: Numeric) => Numeric>> = {
  abs: (value) => (value.coefficient < 0 ? negateNumeric(value) : value),
  floor: (value) => roundNumeric(value, 0, 'floor'),
  ceiling: (value) => roundNumeric(value, 0, 'ceiling'),
};

/** The items that look into an array in lax mode. */
const UNWRAPPING = new Set(['key', '.*', '?', 'abs', 'floor', 'ceiling', 'double', 'keyvalue', 'datetime']);

/** A predicate is unknown where it meets one of these, and a silent query just ends. */
export function isPathError(error: unknown): boolean {
  return error instanceof SqlError && error.code.startsWith('22');
}

function compare(operator: string, a: PathValue, b: PathValue, session: Environment | undefined): Verdict {
  if (kindOf(a) !== kindOf(b)) return a === null || b === null ? operator === '!=' : null;
  if (!isScalar(a)) return null;
  const order = a instanceof PathDatetime ? a.compare(b as PathDatetime, session) : compareJson(a, b as JsonValue);
  if (order === null) return null;
  return order === 0
    ? operator.includes('=') && operator !== '!='
    : operator === '!=' || operator.startsWith(order < 0 ? '<' : '>');
}

function regexOf({ value, numbers }: PathItem): RegularExpression {
  const has = (flag: string): boolean => (numbers![0]! & (1 << REGEX_FLAGS.indexOf(flag))) !== 0;
  const newlines = has('s') ? (has('m') ? 'w' : 's') : has('m') ? 'n' : 'p';
  return regularExpression(value as string, newlines + ['i', 'q'].filter(has).join(''));
}

export class PathEvaluation {
  #current: PathValue = null;
  #lastPosition = 0;
  /** Whether a missing key or position is overlooked. Below `.**` it is, in either mode. */
  #forgiving: boolean;
  readonly #objectIds = new Map<JsonObject, number>();

  constructor(
    private readonly root: PathValue,
    private readonly variables: JsonObject,
    private readonly lax: boolean,
    /** Given only to the functions that may depend on the session's time zone. */
    private readonly session: Environment | undefined,
  ) {
    this.#forgiving = lax;
  }

  /** Adds the results to `into` as it finds them. */
  run(item: PathItem | undefined, value: PathValue, into: PathValue[], unwrap = this.lax): PathValue[] {
    if (!item) into.push(value);
    else if (unwrap && isArray(value) && UNWRAPPING.has(item.kind))
      for (const element of value) this.run(item, element, into, false);
    else if (item.kind === '.**') this.#descend(item, value, into);
    else for (const result of this.#apply(item, value)) this.run(item.next, result, into);
    return into;
  }

  #missing(condition: Condition, message: string): PathValue[] {
    if (this.#forgiving) return [];
    throw new SqlError(condition, message);
  }

  #apply(item: PathItem, value: PathValue): Iterable<PathValue> {
    const { kind, operands } = item;
    if (isPathPredicate({ kind, operands })) return [this.#test(item, value)];
    if (kind in ARITHMETIC) return [ARITHMETIC[kind]!(this.#operand(item, 0, value), this.#operand(item, 1, value))];
    switch (kind) {
      case '$':
        return [this.root];
      case '@':
        return [this.#current];
      case 'last':
        return [numeric(this.#lastPosition)];
      case 'variable':
        if (this.variables.has(item.value as string)) return [this.variables.get(item.value as string)!];
        throw new SqlError('undefined_object', `could not find jsonpath variable "${item.value as string}"`);
      case 'key': {
        const member = isObject(value) ? value.get(item.value as string) : undefined;
        return member !== undefined
          ? [member]
          : this.#missing('sql_json_member_not_found', `JSON object does not contain key "${item.value as string}"`);
      }
      case '.*':
        return isObject(value)
          ? value.values()
          : this.#missing(
              'sql_json_object_not_found',
              'jsonpath wildcard member accessor can only be applied to an object',
            );
      case '[*]':
      case '[]':
      case 'size':
        if (isArray(value) || this.lax) return this.#inArray(item, isArray(value) ? value : [value], value);
        return this.#missing('sql_json_array_not_found', 'jsonpath array accessor can only be applied to an array');
      case '?':
        return this.#passes(operands[0]!, value) ? [value] : [];
      case 'plus':
      case 'minus':
        return this.#sequence(operands[0]!, value).map((each) => {
          if (kindOf(each) === 'number') return kind === 'plus' ? each : negateNumeric(each as Numeric);
          throw new SqlError('sql_json_number_not_found', 'operand of unary jsonpath operator is not a numeric value');
        });
      case 'datetime':
        return [readPathDatetime(value, operands[0]?.value as string | undefined)];
      case 'null':
      case 'string':
      case 'number':
      case 'boolean':
        return [item.value ?? null];
      default:
        return this.#method(kind, value);
    }
  }

  #method(name: string, value: PathValue): PathValue[] {
    const kind = kindOf(value);
    if (name === 'type') return [value instanceof PathDatetime ? value.typeName : kind];
    if (name === 'keyvalue') {
      if (!isObject(value))
        throw new SqlError(
          'sql_json_object_not_found',
          'jsonpath item method .keyvalue() can only be applied to an object',
        );
      const id = this.#objectIds.get(value) ?? this.#objectIds.set(value, this.#objectIds.size).size - 1;
      return Array.from(value, ([key, member]) =>
        jsonObject([
          ['id', numeric(id)],
          ['key', key],
          ['value', member],
        ]),
      );
    }
    if (name === 'double') {
      const double =
        kind === 'number'
          ? numericToFloat(value as Numeric)
          : kind === 'string' && /\d/.test(value as string)
            ? Number(value)
            : NaN;
      if (Number.isFinite(double)) return [kind === 'number' ? value : floatToNumeric(double, FLOAT8_DIGITS)];
    } else if (kind === 'number') return [ROUNDINGS[name]!(value as Numeric)];
    throw new SqlError(
      'non_numeric_sql_json_item',
      `jsonpath item method .${name}() can only be applied to a numeric value`,
    );
  }

  *#inArray({ kind, operands }: PathItem, elements: readonly PathValue[], value: PathValue): Iterable<PathValue> {
    if (kind !== '[]') return yield* kind === 'size' ? [numeric(elements.length)] : elements;
    for (let index = 0; index < operands.length; index += 2) {
      const [from, to] = [operands[index]!, operands[index + 1] ?? operands[index]!].map((end) =>
        this.#position(end, value, elements.length - 1),
      );
      if (from! < 0 || from! > to! || to! >= elements.length)
        this.#missing('invalid_sql_json_subscript', 'jsonpath array subscript is out of bounds');
      yield* elements.slice(Math.max(from!, 0), Math.max(to! + 1, 0));
    }
  }

  #position(item: PathItem, value: PathValue, last: number): number {
    const outer = this.#lastPosition;
    this.#lastPosition = last;
    const [result = null, ...more] = this.run(item, value, []);
    this.#lastPosition = outer;
    const position =
      kindOf(result) === 'number' && more.length === 0 ? Math.trunc(numericToFloat(result as Numeric)) : NaN;
    if (Math.abs(position) < 2 ** 31) return position;
    throw new SqlError('invalid_sql_json_subscript', 'jsonpath array subscript is not a single integer value');
  }

  /** `{last}` alone means the leaves. */
  #descend({ numbers, next }: PathItem, start: PathValue, into: PathValue[]): void {
    const [first, last] = numbers as [number, number];
    const visit = (value: PathValue, level: number): void => {
      if (level >= first || (first === LAST_LEVEL && level > 0 && isScalar(value))) this.run(next, value, into);
      if (level < last && !isScalar(value)) for (const child of (value as JsonObject).values()) visit(child, level + 1);
    };
    const outer = this.#forgiving;
    this.#forgiving = true;
    try {
      visit(start, 0);
    } finally {
      this.#forgiving = outer;
    }
  }

  #sequence(item: PathItem, value: PathValue): PathValue[] {
    const results = this.run(item, value, []);
    return this.lax ? results.flatMap<PathValue>((result) => (isArray(result) ? result : [result])) : results;
  }

  #operand({ kind, operands }: PathItem, index: number, value: PathValue): Numeric {
    const [result = null, ...more] = this.#sequence(operands[index]!, value);
    if (kindOf(result) === 'number' && more.length === 0) return result as Numeric;
    throw new SqlError(
      'singleton_sql_json_item_required',
      `${index === 0 ? 'left' : 'right'} operand of jsonpath operator ${kind} is not a single numeric value`,
    );
  }

  #passes(predicate: PathItem, value: PathValue): boolean {
    const outer = this.#current;
    this.#current = value;
    const verdict = this.#test(predicate, value);
    this.#current = outer;
    return verdict === true;
  }

  #test(item: PathItem, value: PathValue): Verdict {
    const { kind } = item;
    const [a, b] = item.operands as [PathItem, PathItem | undefined];
    if (kind === '!' || kind === 'is unknown') {
      const verdict = this.#test(a, value);
      return kind === 'is unknown' ? verdict === null : verdict === null ? null : !verdict;
    }
    if (kind === '&&' || kind === '||') {
      const decisive = kind === '||';
      const left = this.#test(a, value);
      const right = left === decisive ? left : this.#test(b!, value);
      return right === !decisive ? left : right;
    }
    const matches = kind === 'like_regex' ? regexOf(item) : undefined;
    const judge = (left: PathValue, right: PathValue): Verdict => {
      if (kind !== 'starts with' && !matches) return compare(kind, left, right, this.session);
      return typeof left !== 'string'
        ? null
        : matches
          ? matches.test(left)
          : typeof right === 'string'
            ? left.startsWith(right)
            : null;
    };
    try {
      if (kind === 'exists') return this.run(a, value, []).length > 0;
      const rights = !b ? [null] : kind === 'starts with' ? this.run(b, value, []) : this.#sequence(b, value);
      const verdicts = this.#sequence(a, value).flatMap((left) => rights.map((right) => judge(left, right)));
      // Lax mode is content with one pair that holds. Strict mode minds every pair that cannot be compared.
      if (this.lax && verdicts.includes(true)) return true;
      return verdicts.includes(null) ? null : verdicts.includes(true);
    } catch (error) {
      if (isPathError(error)) return null;
      throw error;
    }
  }
}
