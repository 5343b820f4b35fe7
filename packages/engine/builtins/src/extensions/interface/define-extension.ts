/**
 * Turns what a module declares into what the catalog looks up. CREATE EXTENSION then only makes its names known in a schema.
 *
 * Stored data refers to an extension's objects by OID, so those must not depend on what else is loaded. One that ships with
 * the server has fixed ones. Any other has a block of its own, at a place that the hash of its name decides.
 */
import { createHash } from 'node:crypto';
import type { Extension } from '@quintet/catalog';
import { FIRST_EXTENSION_OID, type Oid, SqlError } from '@quintet/runtime';
import { builtinTypeOid, type Comparison, findTypeFacts, type OperatorDeclaration } from '@quintet/types';
import { guarded } from './foreign-code.ts';
import { declareFunction } from './functions.ts';
import { declareIndexMethod } from './index-methods.ts';
import type { ExtensionFunction, ExtensionModule, StatementHooks } from './module.ts';
import { declareTableAccess } from './tables.ts';
import { castsOf, classesOf, comparisonsOf, declareType } from './types.ts';

/** Those that ship with the server may also use what only the engine has. */
export type ShippedExtension = ExtensionModule & Pick<Extension, 'dictionaries' | 'operatorClasses'>;

export interface LoadedExtension extends Extension {
  readonly firstOid: number;
  readonly hooks?: StatementHooks | undefined;
}

/** Where each kind of object starts within the block. A type takes 16: two for itself, six each for its comparisons and their operators, and two for its classes. */
const SHIPPED = { operators: 50, indexes: 80, tables: 90, types: 100, end: 116 };
const OTHERS = { operators: 400, indexes: 800, tables: 816, types: 832, end: 1024 };
const OIDS_PER_TYPE = 16;
const BLOCKS = 2 ** 18;

function invalid({ name }: ExtensionModule, complaint: string): SqlError {
  return new SqlError('invalid_object_definition', `extension "${name}" ${complaint}`);
}

function check(module: ExtensionModule, layout: typeof OTHERS): void {
  const {
    name,
    version,
    functions = [],
    types = [],
    indexMethods = {},
    tableMethods = {},
    foreignDataWrappers = {},
  } = Object(module) as ExtensionModule;
  if (typeof name !== 'string' || !/^[\w-]+$/.test(name) || typeof version !== 'string') {
    throw new SqlError('invalid_object_definition', 'an extension must be an object with a name and a version');
  }
  const tables = Object.keys({ ...tableMethods, ...foreignDataWrappers }).length;
  if (
    functions.length > layout.operators ||
    tables > layout.types - layout.tables ||
    2 * Object.keys(indexMethods).length > layout.tables - layout.indexes ||
    types.length * OIDS_PER_TYPE > layout.end - layout.types
  ) {
    throw invalid(module, 'declares too many objects');
  }
  const lame = types.find(
    (type) => !type.parse || !type.format || !type.compare !== !type.key || !type.encode !== !type.decode,
  );
  if (lame)
    throw invalid(module, `must give type "${lame.name}" parse and format, compare with key, and encode with decode`);
  const bodiless = functions.find(({ body }) => typeof body !== 'function');
  if (bodiless) throw invalid(module, `gives ${bodiless.signature} no body`);
}

export function defineExtension(module: ShippedExtension, fixedOid?: number): LoadedExtension {
  const layout = fixedOid ? SHIPPED : OTHERS;
  check(module, layout);
  const {
    functions = [],
    indexMethods = {},
    tableMethods = {},
    foreignDataWrappers = {},
    comment = '',
    ...rest
  } = module;
  const firstOid =
    fixedOid ??
    FIRST_EXTENSION_OID + (createHash('sha256').update(module.name).digest().readUInt32BE() % BLOCKS) * layout.end;
  const types = (module.types ?? []).map((type, index) =>
    declareType(type, (firstOid + layout.types + index * OIDS_PER_TYPE) as Oid),
  );
  const typeNamed = (spelling: string): Oid => {
    const name = spelling.replace('[]', '');
    const own = types.find((type) => type.name === name);
    if (own) return name === spelling ? own.oid : own.arrayOid;
    if (!findTypeFacts(name)) throw invalid(module, `names the type "${spelling}", which does not exist`);
    return builtinTypeOid(spelling);
  };

  const operators: OperatorDeclaration[] = [];
  const declare = (
    declared: ExtensionFunction,
    oid: number,
    toOperator: number,
    comparison?: Comparison,
  ): Extension['routines'][number] => {
    const routine = declareFunction(declared, oid as Oid, typeNamed, (body) =>
      fixedOid ? body : guarded((...args) => body(...args) ?? null),
    );
    const { namespace, argumentTypes, resultType } = routine;
    const name = declared.operator;
    if (name)
      operators.push({
        oid: (oid + toOperator) as Oid,
        name,
        namespace,
        argumentTypes,
        resultType,
        function: routine.oid,
        comparison,
      });
    return routine;
  };
  const routines = [
    ...functions.map((each, index) => declare(each, firstOid + index, layout.operators)),
    ...types.flatMap((type) =>
      comparisonsOf(type).map((each, index, all) =>
        declare(each, type.arrayOid + 1 + index, all.length, each.operator as Comparison),
      ),
    ),
  ];
  const tables = [
    ...Object.entries(tableMethods).map((entry) => ['table method', ...entry] as const),
    ...Object.entries(foreignDataWrappers).map((entry) => ['wrapper', ...entry] as const),
  ].map(([kind, name, access], index) =>
    declareTableAccess(kind, name, (firstOid + layout.tables + index) as Oid, access),
  );
  const indexes = Object.entries(indexMethods).map(([name, method], index) =>
    declareIndexMethod(name, (firstOid + layout.indexes + 2 * index) as Oid, typeNamed(method.type), method),
  );
  const operatorClasses = [
    ...(module.operatorClasses ?? []),
    ...types.flatMap(classesOf),
    ...indexes.map(([, each]) => each),
  ];
  return {
    ...rest,
    comment,
    firstOid,
    routines,
    operators,
    types,
    casts: types.flatMap(castsOf),
    tables,
    indexMethods: indexes.map(([method]) => method),
    operatorClasses,
  };
}
