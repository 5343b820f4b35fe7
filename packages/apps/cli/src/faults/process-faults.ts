/** The faults in force on one service. They outlast its process: the next one is paused, or has the same traps. */
import { type ChildProcess, spawn } from 'node:child_process';
import type { Trap } from '@quintet/runtime';
import type { Order, Report } from '../supervisor/messages.ts';
import type { Injection } from './admin-service.ts';
import type { TrapEffect } from './fault-plan.ts';

export class ProcessFaults {
  #child: ChildProcess | undefined;
  #isLoaded = false;
  #kills = 0;
  #pauses = 0;
  #minder: ChildProcess | undefined;
  #heldBack: (() => void) | undefined;
  readonly #traps = new Map<number, { trap: Trap; readonly effect: TrapEffect; struck(): void }>();
  #lastTrapId = 0;
  /** Those who wait for the child to confirm an order. It does so in order. */
  readonly #unconfirmed: (() => void)[] = [];

  /** Calls `start` now, or when no fault keeps the service down. */
  whenAllowed(start: () => void): void {
    if (this.#kills > 0) this.#heldBack = start;
    else start();
  }

  adopt(child: ChildProcess): void {
    this.#child = child;
    this.#isLoaded = false;
    if (this.#pauses > 0) this.#stop();
    child.on('message', (report: Report) => this.#hear(report));
    child.on('close', () => {
      this.#child = undefined;
      this.#continue();
      for (const confirm of this.#unconfirmed.splice(0)) confirm();
    });
  }

  kill(): Injection {
    const child = this.#child;
    this.#kills++;
    child?.kill('SIGKILL');
    const heal = (): void => {
      if (--this.#kills > 0) return;
      this.#heldBack?.();
      this.#heldBack = undefined;
    };
    return { ready: child && new Promise((resolve) => child.on('close', () => resolve())), heal };
  }

  pause(): Injection {
    if (++this.#pauses === 1) this.#stop();
    return { heal: () => void (--this.#pauses === 0 && this.#continue()) };
  }

  setTrap(trap: Trap, effect: TrapEffect, struck: () => void): Injection {
    const id = ++this.#lastTrapId;
    this.#traps.set(id, { trap, effect, struck });
    const heal = (): Promise<void> => (this.#traps.delete(id), this.#order({ kind: 'remove trap', id }));
    return { ready: this.#order({ kind: 'set trap', id, trap, effect }), heal };
  }

  #stop(): void {
    const child = this.#child;
    if (!child) return;
    // A stopped process cannot notice that its supervisor has died. This shell does, by the end of its input.
    const wake = ['-c', 'read -r _; kill -CONT "$0"', String(child.pid)];
    this.#minder = spawn('/bin/sh', wake, { stdio: ['pipe', 'ignore', 'ignore'] }).on('error', () => undefined);
    child.kill('SIGSTOP');
  }

  #continue(): void {
    this.#minder?.kill('SIGKILL');
    this.#minder = undefined;
    this.#child?.kill('SIGCONT');
  }

  /** A child that is paused obeys as soon as it runs again. */
  #order(order: Order): Promise<void> {
    if (!this.#child || !this.#isLoaded) return Promise.resolve();
    this.#child.send(order, () => undefined);
    const confirmed = new Promise<void>((resolve) => this.#unconfirmed.push(resolve));
    return this.#pauses > 0 ? Promise.resolve() : confirmed;
  }

  #hear(report: Report): void {
    if (report.kind === 'confirmed') this.#unconfirmed.shift()?.();
    else if (report.kind === 'loaded') {
      this.#isLoaded = true;
      for (const [id, { trap, effect }] of this.#traps) void this.#order({ kind: 'set trap', id, trap, effect });
    } else if (report.kind === 'struck') {
      const entry = this.#traps.get(report.id);
      if (!entry) return;
      entry.trap = { ...entry.trap, times: entry.trap.times - 1 };
      entry.struck();
    }
  }
}
