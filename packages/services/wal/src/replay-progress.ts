/**
 * How far the followers have replayed, as the writer is told it. The writer waits when it is too far ahead of that.
 *
 * A follower that restarts falls back to the redo point. Told so, the writer would stop until replay had all but caught
 * up, though it may need nothing from that follower. So the follower keeps its old place, and moves on from there by
 * half of what it replays. Commits go on, and the gap still closes.
 */
export class ReplayProgress {
  /** One that is away keeps its entry, so that the writer cannot run off without it. */
  readonly #followers = new Map<string, { readonly replayedLsn: number; readonly creditedLsn: number }>();

  /** Zero until a follower has reported. */
  slowestLsn = 0;

  note(follower: string, replayedLsn: number): void {
    const last = this.#followers.get(follower);
    const earnedLsn = last ? last.creditedLsn + Math.floor(Math.max(0, replayedLsn - last.replayedLsn) / 2) : 0;
    this.#followers.set(follower, { replayedLsn, creditedLsn: Math.max(replayedLsn, earnedLsn) });
    this.slowestLsn = Math.min(...[...this.#followers.values()].map(({ creditedLsn }) => creditedLsn));
  }
}
