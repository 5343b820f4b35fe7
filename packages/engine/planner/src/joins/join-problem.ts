/**
 * A FROM clause as a flat list of members whose order of joining is free.
 *
 * The right side of a left, semi- or anti-join is one member. It can be joined, on its own conditions, to any set of
 * members that holds what those refer to. So `a LEFT JOIN b ON p JOIN c ON q` has three members, and c may come before b.
 */
import { conjunctsOf, type Expression, freeColumns, type FromItem, type Join, type RowSource } from '@quintet/analyzer';
import { columnIdsOf, ONE_ROW } from '../rewriting/pull-up.ts';

export interface JoinProblem {
  readonly members: readonly Member[];
  readonly conditions: readonly Expression[];
}

export interface Member {
  /** A source, or a full join, or the whole right side of another kind of join. */
  readonly item: FromItem;
  readonly type: 'inner' | 'left' | 'semi' | 'anti';
  /** For a right side: what it holds, and the conditions that tie it to the left. */
  readonly inside?: JoinProblem;
  readonly on: readonly Expression[];
}

function rightSideOf(join: Join): Member {
  const { members, conditions } = joinProblemOf(join.right);
  const left = columnIdsOf([join.left]);
  const all = [...conditions, ...conjunctsOf(join.on)];
  const on = all.filter((condition) => [...freeColumns(condition)].some((id) => left.has(id)));
  const inside = { members, conditions: all.filter((condition) => !on.includes(condition)) };
  return { item: join.right, type: join.type as Member['type'], inside, on };
}

/** Right joins have been turned into left ones. */
export function joinProblemOf(root: FromItem, where?: Expression): JoinProblem {
  const members: Member[] = [];
  const conditions: Expression[] = [];
  const visit = (item: FromItem): void => {
    if (item.kind !== 'join' || item.type === 'full') {
      if (!isOneRow(item)) members.push({ item, type: 'inner', on: [] });
      return;
    }
    visit(item.left);
    if (item.type !== 'inner') {
      if (members.length === 0) members.push({ item: ONE_ROW, type: 'inner', on: [] });
      members.push(rightSideOf(item));
      return;
    }
    visit(item.right);
    conditions.push(...conjunctsOf(item.on));
  };
  visit(root);
  if (members.length === 0) members.push({ item: ONE_ROW, type: 'inner', on: [] });
  return { members, conditions: [...conditions, ...conjunctsOf(where)] };
}

function isOneRow(item: RowSource | Join): boolean {
  return item.kind === 'values' && item.columns.length === 0 && item.rows.length === 1;
}
