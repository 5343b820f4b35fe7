/** An outer join whose null-extended rows a later condition would throw away is an inner join, and freer to move. */
import type { ColumnId, Expression, FromItem, Join } from '@quintet/analyzer';
import type { Planning } from '../planning.ts';
import { isStrictCall } from '../plans/call-site.ts';
import { columnIdsOf } from './pull-up.ts';

/** Whether the value is null whenever all of `ids` are. */
function isNullWith(planning: Planning, node: Expression, ids: ReadonlySet<ColumnId>): boolean {
  if (node.kind === 'column') return ids.has(node.id);
  if (node.kind === 'conversion' || node.kind === 'not') return isNullWith(planning, node.args[0]!, ids);
  return isStrictCall(planning.catalog, node) && node.args.some((argument) => isNullWith(planning, argument, ids));
}

/** Whether the condition cannot be true while all of `ids` are null. */
export function rejectsNulls(planning: Planning, condition: Expression, ids: ReadonlySet<ColumnId>): boolean {
  const rejects = (part: Expression): boolean => rejectsNulls(planning, part, ids);
  switch (condition.kind) {
    case 'and':
      return condition.args.some(rejects);
    case 'or':
      return condition.args.every(rejects);
    case 'null-test':
      return condition.negated && isNullWith(planning, condition.args[0]!, ids);
    case 'any':
      return planning.catalog.routine(condition.routine).strict && isNullWith(planning, condition.args[0]!, ids);
    default:
      return isNullWith(planning, condition, ids);
  }
}

/** Also turns right joins around. `above` are the conditions that the item's rows go on to face. */
export function reduceOuterJoins(planning: Planning, item: FromItem, above: readonly Expression[]): FromItem {
  if (item.kind !== 'join') return item;
  const survives = (side: FromItem): boolean => {
    const ids = columnIdsOf([side]);
    return !above.some((condition) => rejectsNulls(planning, condition, ids));
  };
  const keepsLeft = (item.type === 'left' || item.type === 'full') && survives(item.right);
  const keepsRight = (item.type === 'right' || item.type === 'full') && survives(item.left);
  let type: Join['type'] = item.type;
  if (type !== 'semi' && type !== 'anti')
    type = keepsLeft && keepsRight ? 'full' : keepsLeft || keepsRight ? 'left' : 'inner';
  const [left, right] = keepsRight && !keepsLeft ? [item.right, item.left] : [item.left, item.right];

  const own = item.on && type !== 'full' ? [item.on] : [];
  const both = [...above, ...own];
  return {
    ...item,
    type,
    left: reduceOuterJoins(planning, left, type === 'full' ? [] : type === 'inner' || type === 'semi' ? both : above),
    right: reduceOuterJoins(planning, right, type === 'inner' ? both : own),
  };
}
