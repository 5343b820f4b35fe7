/** From the column list and the values of an INSERT to one expression for each column. */
import type { Column, Relation } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { baseType } from '@quintet/types';
import type { Scope } from '../scope/scope.ts';
import { at, bodiesOf, type Syntax } from '../syntax/parse.ts';
import { constant, typedAs, typeOf } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';
import type { Assignment } from '../trees/query.ts';
import {
  assignInto,
  defaultOf,
  type Destination,
  destinationOf,
  type NewValue,
  requireWholeForDefault,
} from './assignments.ts';

export class NewRows {
  readonly #destinations: readonly Destination[];
  readonly #listed: boolean;

  constructor(
    private readonly relation: Relation,
    columns: readonly Syntax.Node[] | undefined,
    private readonly override: Syntax.OverridingKind | undefined,
    private readonly scope: Scope,
  ) {
    this.#listed = columns !== undefined;
    this.#destinations = columns
      ? bodiesOf(columns, 'ResTarget').map((target) => destinationOf(relation, target))
      : relation.columns.filter(({ dropped }) => !dropped).map((column) => ({ column, steps: [] }));
    const partial = new Map<Column, boolean>();
    for (const { column, steps } of this.#destinations) {
      if (partial.has(column) && !(partial.get(column) && steps.length > 0)) {
        throw new SqlError('duplicate_column', `column "${column.name}" specified more than once`);
      }
      partial.set(column, steps.length > 0);
    }
  }

  /** The columns that `values` go to. Any two lists of one length give the same columns in the same order. */
  assign(values: readonly NewValue[]): Assignment[] {
    const destinations = this.#destinations;
    if (values.length > destinations.length) {
      throw new SqlError('syntax_error', 'INSERT has more expressions than target columns');
    }
    if (this.#listed && values.length < destinations.length) {
      throw new SqlError('syntax_error', 'INSERT has more target columns than expressions');
    }
    const assigned = new Map<Column, Assignment>();
    for (const [index, given] of values.entries()) {
      const destination = destinations[index]!;
      const { column, steps, location } = destination;
      if (!given) requireWholeForDefault(destination);
      const value = given && this.#admit(column, given);
      if (column.generated) continue;
      const current = assigned.get(column)?.expression ?? this.#nothing(column, steps.length > 0);
      const expression = value && at(location, () => assignInto(current, steps, value, column.name, this.scope));
      const written = { position: assigned.get(column)?.position ?? index, isDefault: !expression };
      assigned.set(column, {
        attnum: column.attnum,
        expression: expression ?? defaultOf(this.scope.analysis, column),
        ...written,
      });
    }
    return [...assigned.values()];
  }

  /** Adds the defaults of the columns that are left, and puts all in the table's order. */
  complete(given: readonly Assignment[]): Assignment[] {
    const byAttnum = new Map(given.map((assignment) => [assignment.attnum, assignment]));
    return this.relation.columns
      .filter(({ dropped, generated }) => !dropped && !generated)
      .map(
        (column) =>
          byAttnum.get(column.attnum) ?? {
            attnum: column.attnum,
            expression: defaultOf(this.scope.analysis, column),
            implicit: true,
          },
      );
  }

  /** The null that an assignment to a part starts from. */
  #nothing(column: Column, inParts: boolean): Expression {
    const typed = typedAs(column.type, column.typmod);
    if (!inParts || !column.type.domain) return constant(typed, null);
    const base = constant(typedAs(baseType(column.type), column.type.domain.baseTypmod), null);
    return { kind: 'conversion', ...typeOf(typed), args: [base], method: 'domain', cast: 'implicit' };
  }

  #admit({ name, identity, generated }: Column, value: Expression): NewValue {
    if (identity && this.override === 'OVERRIDING_USER_VALUE') return undefined;
    if (!generated && (identity !== 'always' || this.override === 'OVERRIDING_SYSTEM_VALUE')) return value;
    throw new SqlError('generated_always', `cannot insert a non-DEFAULT value into column "${name}"`, {
      detail: `Column "${name}" is ${generated ? 'a generated column' : 'an identity column defined as GENERATED ALWAYS'}.`,
      hint: generated ? undefined : 'Use OVERRIDING SYSTEM VALUE to override.',
    });
  }
}
