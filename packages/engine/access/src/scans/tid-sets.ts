/** Sets of TIDs, as sorted lists. A TID with line 0 stands for all of its page. */
import { type Tid, makeTid, tidBlock, tidOffset } from '@quintet/format';

export function uniteTids(lists: readonly ArrayLike<Tid>[]): Float64Array {
  const all = new Float64Array(lists.reduce((count, list) => count + list.length, 0));
  let length = 0;
  for (const list of lists) {
    all.set(list, length);
    length += list.length;
  }
  all.sort();
  length = 0;
  let covered = -1;
  for (const tid of all) {
    if (tid <= covered) continue;
    all[length++] = tid;
    covered = tidOffset(tid) === 0 ? makeTid(tidBlock(tid) + 1, 0) - 1 : tid;
  }
  return all.subarray(0, length);
}

function holdsPageOf(page: Tid, tid: Tid): boolean {
  return tidOffset(page) === 0 && tidBlock(page) === tidBlock(tid);
}

export function intersectTids(lists: readonly Float64Array[]): Float64Array {
  return lists.reduce((a, b) => {
    const shared: Tid[] = [];
    for (let left = 0, right = 0; left < a.length && right < b.length;) {
      const [x, y] = [a[left]!, b[right]!];
      if (x === y || holdsPageOf(y, x)) shared.push(a[left++]!);
      else if (holdsPageOf(x, y)) shared.push(b[right++]!);
      else if (x < y) left++;
      else right++;
    }
    return Float64Array.from(shared);
  });
}
