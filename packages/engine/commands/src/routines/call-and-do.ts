/** CALL and DO. Outside a transaction block, what they run may commit and go on. */
import { analyzeCall, type Call, rowOf, type Syntax } from '@quintet/analyzer';
import { isInput } from '@quintet/catalog';
import { compileFormula, evaluateFormula, type RowSink } from '@quintet/executor';
import { callSiteOf } from '@quintet/planner';
import { compileRoutine } from '@quintet/plpgsql';
import { INVALID_OID, SqlError, type Task } from '@quintet/runtime';
import { baseType, type RecordValue, voidType } from '@quintet/types';
import { optionsByName, requiredText } from '../ddl/options.ts';
import { languageNamed } from '../ddl/programs/function-options.ts';
import type { ResultColumn } from '../engine-api.ts';
import { analysisOptionsOf, type Invocation, type SessionContext } from '../session/session-context.ts';
import { BoundFunction } from './languages.ts';
import { RoutineHost } from './routine-host.ts';
import { checkMayUseLanguage } from '../security/new-definitions.ts';

function mayCommit(session: SessionContext, invocation: Invocation): boolean {
  return invocation.mayCommit ?? !session.inTransactionBlock;
}

function analyze(statement: Syntax.CallStmt, session: SessionContext, invocation: Invocation): Call {
  return analyzeCall(session, statement, analysisOptionsOf(invocation)).call;
}

/** The procedure's output parameters, if it has any. */
export function callColumns(
  statement: Syntax.CallStmt,
  session: SessionContext,
  invocation: Invocation,
): ResultColumn[] | undefined {
  return analyze(statement, session, invocation).fields?.map(({ name, type, typmod }) => ({
    name,
    type: baseType(session.catalog.type(type)),
    typmod,
    table: INVALID_OID,
    attnum: 0,
  }));
}

export function* callProcedure(
  statement: Syntax.CallStmt,
  session: SessionContext,
  invocation: Invocation,
  sink: RowSink,
): Task<string> {
  const { catalog, environment } = session;
  const call = analyze(statement, session, invocation);
  const definition = catalog.objects.get(call.routine, 'procedure');
  catalog.rights.requireExecute(definition);
  const inputs = call.args.filter((_, index) => isInput(definition.parameters[index]!));
  const formula = compileFormula(catalog, rowOf(inputs.map((expression) => ({ name: '', expression }))));
  const bound = new BoundFunction(definition, callSiteOf(catalog, call, inputs));
  const { values } = (yield* evaluateFormula(formula, invocation.values, environment)) as RecordValue;
  const result = (yield* bound.call(
    environment,
    values,
    undefined,
    mayCommit(session, invocation),
  )) as RecordValue | null;
  if (!call.fields) return 'CALL';
  if (!result) throw new SqlError('internal_error', 'procedure returned null record');
  yield* sink([...result.values]) ?? [];
  return 'CALL';
}

export function* runBlock({ args }: Syntax.DoStmt, session: SessionContext, invocation: Invocation): Task<string> {
  const { environment } = session;
  const options = optionsByName(args);
  if (!options.has('as')) throw new SqlError('syntax_error', 'no inline code specified');
  const language = options.has('language') ? languageNamed(requiredText(options.get('language')!)) : 'plpgsql';
  if (language !== 'plpgsql') {
    throw new SqlError('feature_not_supported', `language "${language}" does not support inline code execution`);
  }
  checkMayUseLanguage(environment.catalog, language);
  const [name, source] = ['inline_code_block', requiredText(options.get('as')!)];
  const validating = environment.settings.get('check_function_bodies');
  const block = {
    name,
    signature: name,
    source,
    parameters: [],
    resultType: voidType,
    returnsSet: false,
    isProcedure: false,
  };
  const run = compileRoutine({ ...block, validating }, environment);
  const host = new RoutineHost(environment, { readOnly: false, mayCommit: mayCommit(session, invocation) });
  yield* environment.calls.run(host, run(host, []));
  return 'DO';
}
