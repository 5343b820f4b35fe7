/** WITH CHECK OPTION, which is tested on the row as it was stored, after triggers and constraints. */
import type { ColumnId } from '@quintet/analyzer';
import type { Modify } from '@quintet/planner';
import { SqlError } from '@quintet/runtime';
import type { DataType, Environment, Row } from '@quintet/types';
import type { Code } from '../code/program.ts';
import type { PlanCode } from '../nodes/plan-code.ts';
import { failingRow } from './constraints.ts';

function violation(view: string, types: readonly DataType[], values: Row, env: Environment): SqlError {
  const detail = types.length > 0 ? failingRow(types, values, env) : undefined;
  return new SqlError('with_check_option_violation', `new row violates check option for view "${view}"`, { detail });
}

/** What must have the stored row's values before `viewChecksCode` runs. */
export function columnsChecked(code: PlanCode, { checks, target }: Modify): Set<ColumnId> {
  const shown = checks.length > 0 ? target.columns.filter(({ attnum }) => attnum > 0) : [];
  return code.using(
    shown.map(({ id }) => id),
    checks.map(({ condition }) => condition),
  );
}

export function viewChecksCode(code: PlanCode, { checks, target }: Modify): Code {
  const { ref } = code.program;
  const shown = code.catalog.rights.seesValuesOf(target.relation)
    ? target.columns.filter(({ attnum }) => attnum > 0)
    : [];
  const tests = checks.map(({ view, condition }) => {
    const row = [ref(shown.map(({ type }) => code.catalog.type(type))), code.pack(shown.map(({ id }) => id))];
    return `if (!(${code.expressions.test(condition)})) throw ${ref(violation)}(${ref(view)}, ${row.join(', ')}, env);`;
  });
  return tests.join('\n');
}
