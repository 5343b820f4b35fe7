/** Functions in SQL. Their statements run in turn, and the last one's rows are the result. */
import {
  type AnalysisContext,
  analyzeStatement,
  commandNameOf,
  contains,
  functionParameters,
  functionResult,
  isBareSelect,
  isQuery,
  loadStatement,
  type NamedType,
  parameterOf,
  parseSql,
  type Query,
  type Syntax,
  type Target,
  typedAs,
  visibleTargets,
} from '@quintet/analyzer';
import type { AnalyzedBody } from '@quintet/catalog';
import { type CompiledFormula, compileFormula, evaluateFormula } from '@quintet/executor';
import { type CompiledRoutine, type EmbeddedSql, type Host, resultRow, type RoutineSource } from '@quintet/plpgsql';
import { SqlError, type Task } from '@quintet/runtime';
import { type Field, type Row, TypeOid, type Value } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';

/** What stands for the parse tree of a statement that is stored as analyzed. */
const ANALYZED: Syntax.Node = { SelectStmt: {} };

export function inputsOf({ parameters, collation }: Pick<RoutineSource, 'parameters' | 'collation'>): NamedType[] {
  return parameters
    .filter(({ isInput }) => isInput)
    .map(({ name, type }) => ({ name, ...typedAs(type), collation: type.collation && (collation ?? type.collation) }));
}

function statementsOf(routine: RoutineSource, body: AnalyzedBody | undefined, context: AnalysisContext): EmbeddedSql[] {
  const variables = functionParameters(context, routine.name, inputsOf(routine));
  if (!body) return parseSql(routine.source).map((node) => ({ text: '', node, variables }));
  return body.statements.map(({ tree }) => ({
    text: '',
    node: ANALYZED,
    variables,
    analyze: (each) => loadStatement(each, tree),
  }));
}

function analyzed({ node, variables, analyze }: EmbeddedSql, context: AnalysisContext): Query | undefined {
  if ('TransactionStmt' in node) {
    throw new SqlError('feature_not_supported', `${commandNameOf(node)} is not allowed in an SQL function`);
  }
  return (analyze?.(context) ?? (isQuery(node) ? analyzeStatement(context, node, { variables }) : undefined))?.query;
}

function resultColumns(query: Query | undefined): readonly Target[] | undefined {
  return query && (query.kind === 'select' || query.targets.length > 0) ? visibleTargets(query) : undefined;
}

/** Analyzes all its queries, and checks that the last one gives what it should. */
export function validateSqlFunction(
  routine: RoutineSource,
  body: AnalyzedBody | undefined,
  context: AnalysisContext,
): void {
  const queries = statementsOf(routine, body, context).map((sql) =>
    'TransactionStmt' in sql.node ? undefined : analyzed(sql, context),
  );
  if (routine.resultType.oid !== TypeOid.void) functionResult(context, resultColumns(queries.at(-1)), routine);
}

/** A body such as `SELECT a + b` needs no plan, no lock and no snapshot. */
function asFormula(routine: RoutineSource, only: EmbeddedSql, context: AnalysisContext): CompiledFormula | undefined {
  const query = analyzed(only, context);
  if (!query || routine.resultType.oid === TypeOid.void || !isBareSelect(context.catalog, query)) return undefined;
  const result = functionResult(context, query.targets, routine);
  return contains(result, ({ kind }) => kind === 'subquery') ? undefined : compileFormula(context.catalog, result);
}

export function compileSqlFunction(
  routine: RoutineSource,
  body: AnalyzedBody | undefined,
  env: SessionState,
): CompiledRoutine {
  const { resultType, returnsSet, name } = routine;
  const context = { catalog: env.catalog, environment: env };
  const statements = statementsOf(routine, body, context);
  const formula = statements.length === 1 && !returnsSet ? asFormula(routine, statements[0]!, context) : undefined;
  // Only a row of a shape that nobody knew beforehand can still be wrong.
  const checked = (value: Value, host: Host): Value =>
    resultType.oid === TypeOid.record || resultType.fields ? resultRow(routine, value, host.env) : value;
  if (formula) {
    return function* (host, args) {
      host.describe = () => `SQL function "${name}" statement 1`;
      const values = args as Value[];
      return checked(
        formula.suspends
          ? yield* formula.evaluate(values, host.env, host.snapshot)
          : formula.evaluate(values, host.env),
        host,
      );
    };
  }

  const conversions = new WeakMap<readonly Field[], CompiledFormula>();
  function conversionFrom(fields: readonly Field[] | undefined, { env: environment }: Host): CompiledFormula {
    const known = fields && conversions.get(fields);
    if (known) return known;
    const columns = fields?.map((field, index) => {
      const shape = field.type.oid === TypeOid.record ? field.type.fields : undefined;
      const typed = {
        ...typedAs(field.type, field.typmod),
        fields: shape?.map((each) => ({ ...each, type: each.type.oid })),
      };
      return { name: field.name, expression: parameterOf(typed, index) };
    });
    const { catalog } = environment;
    const conversion = compileFormula(catalog, functionResult({ catalog, environment }, columns, routine));
    conversions.set(fields!, conversion);
    return conversion;
  }

  function* results(host: Host, last: EmbeddedSql, values: readonly Value[]): Task<Value[]> {
    const ready = yield* host.ready(last, values);
    const conversion = conversionFrom(ready.fields, host);
    const reader = ready.reader();
    let rows: Row[];
    try {
      rows = yield* reader.read(returnsSet ? Infinity : 1);
    } finally {
      reader.close();
    }
    const converted: Value[] = [];
    for (const row of rows)
      converted.push(checked(yield* evaluateFormula(conversion, row, host.env, host.snapshot), host));
    return converted;
  }

  return function* (host, args) {
    let number = 0;
    host.describe = () => `SQL function "${name}" statement ${number}`;
    for (const sql of statements) {
      if (++number < statements.length || resultType.oid === TypeOid.void) {
        yield* (yield* host.ready(sql, args as Value[])).run(() => undefined);
        continue;
      }
      const values = yield* results(host, sql, args as Value[]);
      return returnsSet ? values : (values[0] ?? null);
    }
    return returnsSet ? [] : null;
  };
}
