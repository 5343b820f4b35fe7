/**
 * Extensions ship with the server. CREATE EXTENSION only makes their functions' names known in a schema.
 * A function is declared much as SQL would:
 *
 *     { signature: 'bt_page_items(relname text, blkno int8 = 1)', returns: 'setof itemoffset int2, ctid tid', body }
 *
 * `returns` is a type, or a list of columns. For two or more columns, the body gives each row as an array.
 */
import type { Extension } from '@quintet/catalog';
import { INVALID_OID, type Oid, type Task } from '@quintet/runtime';
import {
  type CallSite,
  CollationOid,
  type Field,
  type FunctionDeclaration,
  type Implementation,
  NO_TYPMOD,
  type Row,
  builtinTypeOid,
} from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';

export interface ExtensionFunction {
  readonly signature: string;
  readonly returns: string;
  /** Volatile, unless it says otherwise. */
  readonly volatility?: FunctionDeclaration['volatility'];
  /** The name of an operator that calls it. */
  readonly operator?: string | undefined;
  /** Null arguments reach the body. */
  readonly acceptsNulls?: boolean;
  /** Takes the arguments and then the environment. One that must wait is a generator function, and so gives a Task. */
  readonly body: Implementation;
}

/** From a function's OID to that of its operator. */
const OPERATOR_OID_OFFSET = 50;
const GeneratorFunction = function* () {}.constructor;

/** The functions get OIDs from `firstOid` on. Views store those, so add new functions at the end. */
export function defineExtension(
  about: Omit<Extension, 'routines'>,
  firstOid: number,
  functions: readonly ExtensionFunction[],
): Extension {
  const routines = functions.map((declared, index) => declare(declared, (firstOid + index) as Oid));
  const operators = routines.flatMap(({ oid, namespace, argumentTypes, resultType }, index) => {
    const name = functions[index]!.operator;
    return name
      ? { oid: (oid + OPERATOR_OID_OFFSET) as Oid, name, namespace, argumentTypes, resultType, function: oid }
      : [];
  });
  return { ...about, routines, operators };
}

/** Reads `name type = default, ...`, in which only the types are needed. */
function parseList(list: string): { name: string; type: Oid; fallback: string | undefined }[] {
  return (list.match(/[^,]+/g) ?? []).map((item) => {
    const [declaration, fallback] = item.trim().split(' = ') as [string, string?];
    const [type, name = ''] = declaration.split(' ').reverse() as [string, string?];
    return { name, type: builtinTypeOid(type), fallback };
  });
}

function declare(
  { signature, returns, acceptsNulls, volatility = 'volatile', body }: ExtensionFunction,
  oid: Oid,
): FunctionDeclaration {
  const [name, list] = signature.split(/[()]/) as [string, string];
  const parameters = parseList(list);
  const returnsSet = returns.startsWith('setof ');
  const columns = parseList(returns.replace('setof ', ''));
  const suspends = body instanceof GeneratorFunction;
  const defaults = parameters.flatMap(({ fallback }) => (fallback === 'null' ? null : (fallback ?? [])));

  function bindRows(_site: CallSite): Implementation {
    let fields: Field[] | undefined;
    const toRecords = (result: Row | Row[], env: SessionEnvironment): unknown => {
      fields ??= columns.map(({ name, type }) => {
        const collation = env.type(type).collation === INVALID_OID ? INVALID_OID : CollationOid.default;
        return { name, type: env.type(type), typmod: NO_TYPMOD, collation };
      });
      return returnsSet ? result.map((values) => ({ fields, values })) : result && { fields, values: result };
    };
    if (!suspends) return (...args) => toRecords(body(...args) as Row, args.at(-1)!);
    return function* (...args) {
      return toRecords(yield* body(...args) as Task<Row>, args.at(-1)!);
    };
  }

  return {
    kind: 'function',
    oid,
    name,
    namespace: INVALID_OID,
    argumentTypes: parameters.map(({ type }) => type),
    argumentNames: parameters[0]?.name ? parameters.map((parameter) => parameter.name) : undefined,
    defaults: defaults.length > 0 ? defaults : undefined,
    variadic: false,
    resultType: columns.length === 1 ? columns[0]!.type : builtinTypeOid('record'),
    outColumns: columns[0]!.name ? columns.map(({ name, type }) => ({ name, type })) : undefined,
    returnsSet,
    strict: !acceptsNulls,
    volatility,
    suspends,
    bind: columns.length === 1 ? () => body : bindRows,
  };
}
