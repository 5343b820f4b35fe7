/** A select list, and the ways in which ORDER BY, DISTINCT ON and GROUP BY refer to it. */
import { SqlError } from '@quintet/runtime';
import { resolveUnknown } from '../coercion/coerce.ts';
import { analyzeExpression, locationOf } from '../expressions/analyze-expression.ts';
import { columnNameOf } from '../expressions/column-names.ts';
import { analyzeColumnReference, expandStar } from '../expressions/column-references.ts';
import type { Clause, Scope } from '../scope/scope.ts';
import { stringsOf } from '../syntax/names.ts';
import { at, bodiesOf, bodyOf, type Syntax } from '../syntax/parse.ts';
import type { Target } from '../trees/query.ts';
import { sameExpression } from '../trees/traversal.ts';

const MAX_TARGETS = 1664;

export function analyzeTargets(list: readonly Syntax.Node[] | undefined, scope: Scope, clause: Clause): Target[] {
  const targets = scope.within(clause, () =>
    bodiesOf(list, 'ResTarget').flatMap(({ name, val }): readonly Target[] => {
      const expanded = expandStar(val!, scope);
      if (expanded) return expanded;
      const column = bodyOf(val, 'ColumnRef');
      const found = column && at(column.location, () => analyzeColumnReference(column, scope));
      return [{ ...(found ?? { expression: analyzeExpression(val!, scope) }), name: name ?? columnNameOf(val!) }];
    }),
  );
  if (targets.length <= MAX_TARGETS) return targets;
  throw new SqlError('too_many_columns', `target lists can have at most ${MAX_TARGETS} entries`);
}

export function bareName(node: Syntax.Node): string | undefined {
  const [name, more] = stringsOf(bodyOf(node, 'ColumnRef')?.fields);
  return more === undefined && name !== '' ? name : undefined;
}

export class TargetList {
  readonly width: number;

  constructor(
    readonly targets: Target[],
    private readonly scope: Scope,
  ) {
    this.width = targets.length;
  }

  /** The position of the target that `node` names by its alias or its number. */
  findNamed(node: Syntax.Node, clause: Clause): number | undefined {
    return at(locationOf(node), () => {
      const literal = bodyOf(node, 'A_Const');
      if (literal) return this.#byNumber(literal, clause);
      const name = bareName(node);
      const [first, ...others] = this.targets.slice(0, this.width).filter((target) => target.name === name);
      if (!first) return undefined;
      if (others.every(({ expression }) => sameExpression(expression, first.expression)))
        return this.targets.indexOf(first);
      throw new SqlError('ambiguous_column', `${clause} "${name}" is ambiguous`);
    });
  }

  /** The position of the target that `node` names or equals. If there is none, a hidden one is added. */
  require(node: Syntax.Node, clause: Clause): number {
    let position = this.findNamed(node, clause);
    if (position === undefined) {
      const expression = this.scope.within(clause, () => analyzeExpression(node, this.scope));
      position = this.targets.findIndex((target) => sameExpression(target.expression, expression));
      if (position < 0) position = this.targets.push({ name: '?column?', expression }) - 1;
    }
    this.resolveUnknown(position);
    return position;
  }

  resolveUnknown(position: number): void {
    const target = this.targets[position]!;
    this.targets[position] = { ...target, expression: resolveUnknown(this.scope.analysis, target.expression) };
  }

  #byNumber({ ival }: Syntax.A_Const, clause: Clause): number {
    if (!ival) throw new SqlError('syntax_error', `non-integer constant in ${clause}`);
    const number = ival.ival ?? 0;
    if (number >= 1 && number <= this.width) return number - 1;
    throw new SqlError('invalid_column_reference', `${clause} position ${number} is not in select list`);
  }
}
