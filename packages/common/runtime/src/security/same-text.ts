import { createHash, timingSafeEqual } from 'node:crypto';

/** For secrets: how long it takes says nothing of where the two differ. */
export function isSameText(one: string, other: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(one), digest(other));
}
