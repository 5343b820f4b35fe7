/** CREATE and ALTER of functions and procedures. */
import {
  analyzeAsWritten,
  bodyOf,
  commandNameOf,
  functionParameters,
  isPolymorphic,
  isQuery,
  itemsOf,
  parseSql,
  qualifiedName,
  resolveTypeName,
  type SelectQuery,
  stringsOf,
  type Syntax,
  typedAs,
  withoutDefaults,
} from '@quintet/analyzer';
import {
  type AnalyzedBody,
  type FunctionDefinition,
  inputTypesOf,
  isInput,
  isOutput,
  overloadName,
  type ParameterDefinition,
  type RoutineDefinition,
} from '@quintet/catalog';
import { compileRoutine } from '@quintet/plpgsql';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { type DataType, TypeOid } from '@quintet/types';
import { builtInFor } from '../../routines/languages.ts';
import { routineSourceOf } from '../../routines/routine-source.ts';
import { validateSqlFunction } from '../../routines/sql-functions.ts';
import { storeExpression } from '../expressions.ts';
import { keywordOf } from '../objects/object-lookup.ts';
import { requiredText } from '../options.ts';
import type { SchemaChange } from '../schema-change.ts';
import { invalidDefinition, languageNamed, singleOptions, withAttributes } from './function-options.ts';
import { checkDeterminable, readParameters } from './parameters.ts';
import { findProgram } from './program-lookup.ts';
import { checkMayUseLanguage } from '../../security/new-definitions.ts';

function resultTypeOf(
  change: SchemaChange,
  statement: Syntax.CreateFunctionStmt,
  parameters: readonly ParameterDefinition[],
): Oid {
  const outputs = parameters.filter(isOutput);
  if (statement.is_procedure) return outputs.length > 0 ? TypeOid.record : TypeOid.void;
  const implied = outputs.length > 1 ? TypeOid.record : outputs[0]?.type;
  const written = statement.returnType && resolveTypeName(change.catalog, statement.returnType).type.oid;
  if (implied && written && implied !== written) {
    throw invalidDefinition(
      `function result type must be ${change.catalog.type(implied).displayName()} because of OUT parameters`,
    );
  }
  if (!implied && !written) throw invalidDefinition('function result type must be specified');
  return (implied ?? written)!;
}

function analyzeBody(
  change: SchemaChange,
  name: string,
  parameters: readonly ParameterDefinition[],
  node: Syntax.Node,
): AnalyzedBody {
  const { catalog, env } = change;
  const context = { catalog, environment: env };
  const inputs = parameters.filter(isInput).map((each) => ({ name: each.name, ...typedAs(catalog.type(each.type)) }));
  if (inputs.some(({ type }) => isPolymorphic(type))) {
    throw invalidDefinition('SQL function with unquoted function body cannot have polymorphic arguments');
  }
  const val = bodyOf(node, 'ReturnStmt')?.returnval;
  const asSelect = (each: Syntax.Node): Syntax.Node =>
    'ReturnStmt' in each ? { SelectStmt: { targetList: [{ ResTarget: { val: each.ReturnStmt.returnval } }] } } : each;
  const variables = functionParameters(context, name, inputs);
  const statements = (val ? [node] : itemsOf(itemsOf(node)[0])).map(asSelect).map((each) => {
    if (isQuery(each))
      return storeExpression(
        change,
        withoutDefaults(analyzeAsWritten(context, each, { variables }).query) as SelectQuery,
      );
    throw new SqlError(
      'feature_not_supported',
      `${commandNameOf(each)} is not yet supported in unquoted SQL function body`,
    );
  });
  return { form: val ? 'return' : 'atomic', statements };
}

/** What calls it, in views and other stored trees, must still find what it found. */
function checkReplaceable(old: RoutineDefinition, fresh: RoutineDefinition): void {
  if (old.kind !== fresh.kind) {
    throw new SqlError('wrong_object_type', 'cannot change routine kind', {
      detail: `"${old.name}" is a ${old.kind}.`,
    });
  }
  const result = (each: RoutineDefinition): string => {
    const columns = each.resultType === TypeOid.record ? each.parameters.filter(isOutput) : [];
    return JSON.stringify([
      each.resultType,
      'returnsSet' in each && each.returnsSet,
      columns.map(({ name, type }) => [name, type]),
    ]);
  };
  if (result(old) !== result(fresh)) throw invalidDefinition('cannot change return type of existing function');
  const inputs = fresh.parameters.filter(isInput);
  for (const [index, { name, default: value }] of old.parameters.filter(isInput).entries()) {
    if (name && name !== inputs[index]!.name)
      throw invalidDefinition(`cannot change name of input parameter "${name}"`);
    if (value && !inputs[index]!.default)
      throw invalidDefinition('cannot remove parameter defaults from existing function');
  }
}

/** Adds it, or puts it in the place of the one with its name and types. */
export function* putRoutine<T extends RoutineDefinition>(
  change: SchemaChange,
  fresh: T,
  replace: boolean | undefined,
): Task<T> {
  const old = change.objects.named('routine', fresh.namespace, overloadName(fresh.name, inputTypesOf(fresh)));
  if (old && !replace)
    throw new SqlError('duplicate_function', `function "${fresh.name}" already exists with same argument types`);
  if (old) change.catalog.rights.requireOwner(old);
  if (old) checkReplaceable(old as RoutineDefinition, fresh);
  const definition = old ? { ...old, ...fresh, oid: old.oid } : fresh;
  yield* change.put(definition);
  return definition;
}

function checkPseudoTypes({ catalog }: SchemaChange, { language, parameters, resultType }: FunctionDefinition): void {
  const isOdd = (oid: Oid): boolean => catalog.type(oid).kind === 'pseudo' && !isPolymorphic(oid);
  const refuse = (what: string, type: Oid): SqlError => {
    const message = `${language === 'sql' ? 'SQL' : 'PL/pgSQL'} functions cannot ${what} type ${catalog.type(type).displayName()}`;
    return language === 'sql' ? invalidDefinition(message) : new SqlError('feature_not_supported', message);
  };
  const results = [TypeOid.record, TypeOid.void, ...(language === 'sql' ? [] : [TypeOid.trigger])];
  if (isOdd(resultType) && !results.includes(resultType)) throw refuse('return', resultType);
  const odd = parameters
    .filter(isInput)
    .find(({ type }) => isOdd(type) && (language === 'sql' || type !== TypeOid.record));
  if (odd) throw refuse('accept', odd.type);
  if (resultType === TypeOid.trigger && parameters.length > 0)
    throw invalidDefinition('trigger functions cannot have declared arguments');
}

/** To check a polymorphic function's syntax, any type will do. */
function sampleOf({ catalog }: SchemaChange, oid: Oid): DataType {
  const type = catalog.type(oid);
  if (!isPolymorphic(oid)) return type;
  const shape = /(multirange|range|(?<!non)array)$/.exec(type.name)?.[0];
  return catalog.findType({ schema: 'pg_catalog', name: shape === 'array' ? '_int4' : `int4${shape ?? ''}` })!;
}

function validate(change: SchemaChange, definition: FunctionDefinition): void {
  const { env, catalog } = change;
  if (definition.language === 'internal') return void builtInFor(env, definition);
  checkPseudoTypes(change, definition);
  if (!env.settings.get('check_function_bodies') && !definition.body) return;
  const declared = inputTypesOf(definition);
  if (definition.language === 'sql' && declared.some(isPolymorphic)) return void parseSql(definition.source);
  const argumentTypes = declared.map((oid) => sampleOf(change, oid));
  const sampled = (oid: Oid): Oid => sampleOf(change, oid).oid;
  const parameters = definition.parameters.map((each) => ({ ...each, type: sampled(each.type) }));
  const concrete = { ...definition, parameters, resultType: sampled(definition.resultType) };
  const restore = env.settings.override(Object.entries(definition.settings));
  try {
    const source = routineSourceOf(env, concrete, { argumentTypes, resultFields: undefined, collation: undefined });
    if (definition.language === 'sql')
      return validateSqlFunction(source, definition.body, { catalog, environment: env });
    const trigger = definition.resultType === TypeOid.trigger ? { rowType: catalog.type(TypeOid.record) } : undefined;
    compileRoutine(
      { ...source, trigger, hasPolymorphicResult: isPolymorphic(definition.resultType), validating: true },
      env,
    );
  } catch (error) {
    // It counts from the start of some piece of the body, and not from that of the statement.
    if (error instanceof SqlError) delete error.fields.position;
    throw error;
  } finally {
    restore();
  }
}

export function* createFunction(statement: Syntax.CreateFunctionStmt, change: SchemaChange): Task<string> {
  const { funcname, is_procedure: isProcedure = false, sql_body: bodySyntax } = statement;
  const { name } = qualifiedName(funcname);
  const { oid: namespace } = yield* change.schemaFor(qualifiedName(funcname));
  const options = singleOptions(statement.options, isProcedure);
  if (!options.has('language') && !bodySyntax) throw invalidDefinition('no language specified');
  const language = options.has('language') ? languageNamed(requiredText(options.get('language')!)) : 'sql';
  checkMayUseLanguage(change.catalog, language);
  const parameters = readParameters(change, statement.parameters, isProcedure);
  const resultType = resultTypeOf(change, statement, parameters);
  const inputs = parameters.filter(isInput).map(({ type }) => type);
  for (const type of [resultType, ...parameters.filter(isOutput).map((each) => each.type)])
    checkDeterminable(change, type, inputs);

  const texts = stringsOf(itemsOf(options.get('as')?.arg));
  if (texts.length > 0 === Boolean(bodySyntax))
    throw invalidDefinition(`${bodySyntax ? 'duplicate' : 'no'} function body specified`);
  if (bodySyntax && language !== 'sql') throw invalidDefinition('inline SQL function body only valid for language SQL');
  if (texts.length > 1) throw invalidDefinition(`only one AS item needed for language "${language}"`);
  const returnsSet = statement.returnType?.setof ?? false;
  const kind = isProcedure ? 'procedure' : 'function';
  const plain = {
    volatility: 'volatile',
    strict: false,
    securityDefiner: false,
    leakproof: false,
    parallel: 'unsafe',
  } as const;
  const estimates = { cost: language === 'internal' ? 1 : 100, rows: returnsSet ? 1000 : 0 };
  const fresh: FunctionDefinition = {
    ...withAttributes(change.env, { kind, returnsSet, ...plain, ...estimates, settings: {} }, statement.options),
    kind,
    oid: yield* change.newOid(),
    name,
    namespace,
    parameters,
    resultType,
    returnsSet,
    language,
    source: texts[0] ?? '',
    body: bodySyntax && analyzeBody(change, name, parameters, bodySyntax),
  };
  // It is in the catalog first, so that it may call itself.
  validate(change, yield* putRoutine(change, fresh, statement.replace));
  return `CREATE ${kind.toUpperCase()}`;
}

export function* alterFunction(
  { objtype, func, actions }: Syntax.AlterFunctionStmt,
  change: SchemaChange,
): Task<string> {
  const definition = (yield* findProgram(change, objtype!, { ObjectWithArgs: func! })) as RoutineDefinition;
  if (definition.kind === 'aggregate')
    throw new SqlError('wrong_object_type', `"${definition.name}" is an aggregate function`);
  yield* change.put({ ...definition, ...withAttributes(change.env, definition, actions) });
  return `ALTER ${keywordOf(objtype!)}`;
}
