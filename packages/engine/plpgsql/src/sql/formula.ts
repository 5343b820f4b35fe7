/** An expression in a routine. One without a subquery needs no plan, no lock and no snapshot: it is one compiled function. */
import {
  type AnalysisContext,
  type AnalyzedStatement,
  analyzeFormula,
  bodiesOf,
  bodyOf,
  contains,
  type FormulaGoal,
  typedAs,
} from '@quintet/analyzer';
import { type CompiledFormula, compileFormula } from '@quintet/executor';
import { dataTypeOf } from '@quintet/planner';
import type { Task } from '@quintet/runtime';
import { type Field, type RecordValue, TypeOid, type Value } from '@quintet/types';
import type { EmbeddedSql } from '../host.ts';
import type { Call } from '../runtime/call.ts';
import { convert, unassignedRecord } from '../runtime/conversion.ts';
import { isRow, type Variable } from '../syntax/names.ts';
import type { SqlFragment, Version } from './sql-fragment.ts';
import { valueOfVariable } from './variables.ts';

export interface Goal extends Pick<Field, 'type' | 'typmod'> {
  /** The value goes in a field or an element of `variable`, and the formula gives what the whole becomes. */
  readonly part?: { readonly variable: Variable; readonly path: SqlFragment } | undefined;
}

interface Prepared {
  readonly version: Version;
  readonly catalogVersion: number;
  readonly fields: readonly Field[];
  /** One of these two. */
  readonly compiled?: CompiledFormula;
  readonly query?: EmbeddedSql;
}

export class Formula {
  readonly #prepared = new WeakMap<Version, Prepared>();
  /** How a row fits another shape shows only once it is there, so that conversion cannot be compiled. */
  readonly #convertsRow: boolean;
  #latest: Prepared | undefined;

  constructor(
    private readonly fragment: SqlFragment,
    private readonly goal?: Goal,
  ) {
    this.#convertsRow = goal !== undefined && !goal.part && isRow(goal);
    for (const variable of goal?.part ? [goal.part.variable, ...goal.part.path.mentioned] : [])
      fragment.mention(variable);
  }

  /** Undefined if it takes `value` to get it. */
  tryValue(call: Call): Value | undefined {
    const { compiled } = this.#prepare(call);
    return compiled?.suspends === false && !this.#convertsRow ? compiled.evaluate(call.values, call.env) : undefined;
  }

  *value(call: Call): Task<Value> {
    const prepared = this.#prepare(call);
    const value = yield* this.#evaluate(call, prepared);
    return this.#convertsRow ? yield* convert(call, value, prepared.fields[0]!.type, this.goal!) : value;
  }

  /** The value with its type, as a record's one field. */
  *asRecord(call: Call): Task<RecordValue> {
    const prepared = this.#prepare(call);
    return { fields: prepared.fields, values: [yield* this.#evaluate(call, prepared)] };
  }

  *#evaluate({ values, env, host }: Call, { compiled, query }: Prepared): Task<Value> {
    if (compiled)
      return compiled.suspends ? yield* compiled.evaluate(values, env, host.snapshot) : compiled.evaluate(values, env);
    let result: Value = null;
    yield* (yield* host.ready(query!, values)).run(([value]) => void (result = value!));
    return result;
  }

  #prepare(call: Call): Prepared {
    const { catalog } = call.env;
    const version = this.fragment.versionFor(call);
    const known = this.#latest?.version === version ? this.#latest : this.#prepared.get(version);
    if (known?.catalogVersion === catalog.version) return (this.#latest = known);

    const analyze = (context: AnalysisContext): AnalyzedStatement =>
      analyzeFormula(context, version.node, version.variables, this.#goalIn(version));
    const { query, timeBound } = analyze({ catalog, environment: call.env });
    const { expression } = query.targets[0]!;
    const { typmod, collation } = expression;
    const prepared = {
      version,
      catalogVersion: timeBound ? NaN : catalog.version,
      fields: [{ name: 'value', type: dataTypeOf(catalog, expression), typmod, collation }],
      ...(contains(expression, ({ kind }) => kind === 'subquery')
        ? { query: { ...version, text: version.text.slice('SELECT '.length), analyze } }
        : { compiled: compileFormula(catalog, expression) }),
    };
    this.#prepared.set(version, prepared);
    return prepared;
  }

  #goalIn({ shapes }: Version): FormulaGoal | undefined {
    const { goal } = this;
    if (!goal || this.#convertsRow) return undefined;
    if (!goal.part) return { wanted: typedAs(goal.type, goal.typmod) };
    const { variable, path } = goal.part;
    if (variable.type.oid === TypeOid.record && !shapes.get(variable)) throw unassignedRecord(variable);
    const [target] = bodiesOf(bodyOf(path.node, 'SelectStmt')!.targetList, 'ResTarget');
    const { indirection } = bodyOf(target!.val, 'A_Indirection')!;
    return { whole: valueOfVariable(variable, shapes), indirection: indirection!, name: variable.name };
  }
}
