/** An extension's function, as the engine wants one. */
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
import type { SessionEnvironment } from '../../session-environment.ts';
import { awaited } from './foreign-code.ts';
import type { ExtensionFunction } from './module.ts';

/** One that the engine makes for an extension, and whose body depends on the call. */
export interface BoundFunction extends ExtensionFunction {
  readonly bind?: FunctionDeclaration['bind'];
}

const GeneratorFunction = function* () {}.constructor;
const AsyncFunction = async function () {}.constructor;

/** Reads `name type = default, ...`, in which only the types are needed. */
function parseList(
  list: string,
  typeNamed: (spelling: string) => Oid,
): { name: string; type: Oid; fallback: string | undefined }[] {
  return (list.match(/[^,]+/g) ?? []).map((item) => {
    const [declaration, fallback] = item.trim().split(' = ') as [string, string?];
    const [type, name = ''] = declaration.split(' ').reverse() as [string, string?];
    return { name, type: typeNamed(type), fallback };
  });
}

export function declareFunction(
  { signature, returns, acceptsNulls, volatility = 'volatile', body: given, bind }: BoundFunction,
  oid: Oid,
  typeNamed: (spelling: string) => Oid,
  guard: (body: Implementation) => Implementation,
): FunctionDeclaration {
  const [name, list] = signature.split(/[()]/) as [string, string];
  const parameters = parseList(list, typeNamed);
  const returnsSet = returns.startsWith('setof ');
  const columns = parseList(returns.replace('setof ', ''), typeNamed);
  const isAsync = given instanceof AsyncFunction;
  const suspends = isAsync || given instanceof GeneratorFunction;
  const body: Implementation = isAsync
    ? (...args) => awaited(async () => (await given(...args)) ?? null)
    : guard(given);
  const defaults = parameters.flatMap(({ fallback }) => (fallback === 'null' ? null : (fallback ?? [])));

  function bindRows(_site: CallSite): Implementation {
    let fields: Field[] | undefined;
    const toRecords = (result: Row | Row[], env: SessionEnvironment): unknown => {
      fields ??= columns.map(({ name, type }) => {
        const collation = env.type(type).collation === INVALID_OID ? INVALID_OID : CollationOid.default;
        return { name, type: env.type(type), typmod: NO_TYPMOD, collation };
      });
      return returnsSet ? Array.from(result, (values) => ({ fields, values })) : result && { fields, values: result };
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
    bind: bind ?? (columns.length === 1 ? () => body : bindRows),
  };
}
