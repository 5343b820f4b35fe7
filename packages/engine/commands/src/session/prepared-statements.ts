/** Prepared statements, whether from the protocol's Parse or from PREPARE, and the values of their parameters. */
import { analyzeTableExpression, bodiesOf, resolveTypeName, type Syntax } from '@quintet/analyzer';
import { compileRowTask } from '@quintet/executor';
import { SqlError, type Task } from '@quintet/runtime';
import { type DataType, NO_TYPMOD, TypeOid, type Value } from '@quintet/types';
import type { PreparedSummary } from '../activity/session-activity.ts';
import type { ParameterInput, ResultColumn } from '../engine-api.ts';
import type { Executable } from '../queries/executable.ts';
import { type Statement, statementOf } from '../queries/statement-cache.ts';
import type { SessionState } from '../settings/session-state.ts';

export interface Prepared extends PreparedSummary {
  /** Undefined for an empty query. */
  readonly statement: Statement | undefined;
  /** As a query's were when it was prepared. */
  readonly columns: readonly ResultColumn[] | undefined;
}

function sameTypes(a: readonly ResultColumn[] | undefined, b: readonly ResultColumn[] | undefined): boolean {
  return a === b || (a?.length === b?.length && a!.every(({ type }, index) => type.oid === b![index]!.type.oid));
}

/** The client has been told the result's types, and would misread others. */
export function checkResultTypes(prepared: Prepared, executable: Executable): Executable {
  if (sameTypes(prepared.columns, executable.columns)) return executable;
  throw new SqlError('feature_not_supported', 'cached plan must not change result type');
}

export function readParameters(
  types: readonly DataType[],
  inputs: readonly ParameterInput[],
  env: SessionState,
): Value[] {
  return types.map((type, index) => {
    const input = inputs[index] ?? null;
    const value =
      input === null
        ? null
        : typeof input === 'string'
          ? type.parse(input, NO_TYPMOD, env)
          : type.receive(input, NO_TYPMOD, env);
    if (type.domain) env.checkDomain(type, value);
    return value;
  });
}

export class PreparedStatements {
  readonly #byName = new Map<string, Prepared>();

  constructor(private readonly env: SessionState) {}

  get(name: string): Prepared {
    const prepared = this.#byName.get(name);
    if (prepared) return prepared;
    const subject = name === '' ? 'unnamed prepared statement' : `prepared statement "${name}"`;
    throw new SqlError('invalid_sql_statement_name', `${subject} does not exist`);
  }

  entries(): Iterable<[string, Prepared]> {
    return this.#byName;
  }

  /** `declared` are the parameters' types if the statement is no query, which would infer them. */
  *add(
    name: string,
    sql: string,
    statement: Statement | undefined,
    declared: readonly DataType[],
    fromSql = false,
  ): Task<void> {
    const { env } = this;
    const source = statement?.source;
    const executable = source && (source.tryReady(env) ?? (yield* source.ready(env)));
    const untyped = executable?.parameterTypes.findIndex(({ oid }) => oid === TypeOid.unknown) ?? -1;
    if (untyped >= 0)
      throw new SqlError('indeterminate_datatype', `could not determine data type of parameter $${untyped + 1}`);
    if (name !== '' && this.#byName.has(name)) {
      throw new SqlError('duplicate_prepared_statement', `prepared statement "${name}" already exists`);
    }
    this.#byName.set(name, {
      sql,
      statement,
      parameterTypes: executable?.parameterTypes ?? declared,
      columns: executable?.columns,
      preparedAt: env.statementStart,
      fromSql,
      plans: { generic: 0, custom: 0 },
    });
  }

  remove(name: string): void {
    this.#byName.delete(name);
  }

  *prepare({ name, argtypes, query }: Syntax.PrepareStmt, sql: string): Task<string> {
    const types = bodiesOf(argtypes, 'TypeName').map((type) => resolveTypeName(this.env.catalog, type).type);
    yield* this.add(name!, sql, statementOf(query!, { parameterTypes: types.map(({ oid }) => oid) }), types, true);
    return 'PREPARE';
  }

  /** Without a name, forgets them all. */
  deallocate(name: string | undefined): string {
    if (name !== undefined) this.get(name);
    for (const each of name === undefined ? this.#byName.keys() : [name]) if (each !== '') this.remove(each);
    return name === undefined ? 'DEALLOCATE ALL' : 'DEALLOCATE';
  }

  /** The statement that EXECUTE names, and the values that it gives. */
  *resolve({ name, params = [] }: Syntax.ExecuteStmt): Task<{ prepared: Prepared; values: Value[] }> {
    const { env } = this;
    const prepared = this.get(name!);
    const { parameterTypes } = prepared;
    if (parameterTypes.length > 0 && params.length !== parameterTypes.length) {
      throw new SqlError('syntax_error', `wrong number of parameters for prepared statement "${name}"`, {
        detail: `Expected ${parameterTypes.length} parameters but got ${params.length}.`,
      });
    }
    const expressions = parameterTypes.map((type, index) =>
      analyzeTableExpression({ catalog: env.catalog, environment: env }, params[index]!, {
        clause: 'EXECUTE parameters',
        assignTo: { name: `$${index + 1}`, type, typmod: NO_TYPMOD },
      }),
    );
    return { prepared, values: yield* compileRowTask(env.catalog, expressions)([], env) };
  }
}
