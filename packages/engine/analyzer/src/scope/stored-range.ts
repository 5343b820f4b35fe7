/**
 * What an expression that is stored with a table may say besides its columns. It is computed from a row's values alone,
 * so the whole row becomes a constructor over all columns, and `tableoid` a constant.
 */
import { type Oid, SqlError } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import { constant, plainType } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';
import type { Clause, Range } from './scope.ts';

export function tableoidExpression(table: Oid): Expression {
  const typed = plainType(TypeOid.oid);
  return { kind: 'keyword', ...typed, spelling: 'tableoid', args: [constant(typed, table)] };
}

export function storedRange(table: Oid, rowType: Oid, clause: Clause): Range['stored'] {
  return {
    systemColumn(name) {
      if (clause.startsWith('index'))
        throw new SqlError('feature_not_supported', 'index creation on system columns is not supported');
      if (clause === 'partition key expressions')
        throw new SqlError(
          'invalid_object_definition',
          'partition key expressions cannot contain system column references',
        );
      if (name === 'tableoid') return tableoidExpression(table);
      throw new SqlError(
        'invalid_column_reference',
        `cannot use system column "${name}" in ${clause.replace(/s$/, '')}`,
      );
    },
    wholeRow({ args }) {
      if (clause !== 'column generation expressions') return { kind: 'row', ...plainType(rowType), args };
      throw new SqlError('invalid_object_definition', 'cannot use whole-row variable in column generation expression', {
        detail: 'This would cause the generated column to depend on its own value.',
      });
    },
  };
}
