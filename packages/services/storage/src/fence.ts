/**
 * Who may use the files. Each role has one incarnation at a time, and storage itself has an epoch, which rises at
 * every start. Both are saved before they are given out, so neither a replaced service nor one whose unsynced
 * writes may have been lost can go on as if nothing had happened.
 */
import { type AttachRequest, type Caller, required, Role, RpcError, Status } from '@quintet/rpc';
import { type FileSystem, StateFile } from '@quintet/runtime';

interface Holder {
  readonly instance: string;
  readonly incarnation: number;
}

interface StorageState {
  readonly epoch: number;
  readonly holders: Readonly<Record<string, Holder>>;
}

export class Fence {
  private constructor(private readonly saved: StateFile<StorageState>) {}

  static async open(files: FileSystem): Promise<Fence> {
    const saved = await StateFile.open<StorageState>(files, 'storage', () => ({ epoch: 0, holders: {} }));
    await saved.update({ epoch: saved.state.epoch + 1 });
    return new Fence(saved);
  }

  /** One at a time. */
  async attach({ role, instance, again }: AttachRequest): Promise<{ incarnation: number; epoch: number }> {
    const name = nameOf(role);
    const { epoch, holders } = this.saved.state;
    const holder = holders[name];
    if (again && holder?.instance !== instance) throw replaced(name);
    const incarnation = (holder?.incarnation ?? 0) + 1;
    await this.saved.update({ holders: { ...holders, [name]: { instance, incarnation } } });
    return { incarnation, epoch };
  }

  isPresent(role: Role, incarnation: number): boolean {
    return this.saved.state.holders[nameOf(role)]?.incarnation === incarnation;
  }

  check(claimed: Caller | undefined): Caller {
    const caller = required(claimed, 'caller');
    if (!this.isPresent(caller.role, caller.incarnation)) throw replaced(nameOf(caller.role));
    if (caller.epoch !== this.saved.state.epoch) throw new RpcError(Status.replay, 'storage has restarted');
    return caller;
  }
}

function nameOf(role: Role): string {
  if (role === Role.ROLE_BUFFER_POOL) return 'buffer-pool';
  if (role === Role.ROLE_TXN) return 'txn';
  throw new RpcError(Status.invalidArgument, `there is no role ${role}`);
}

function replaced(name: string): RpcError {
  return new RpcError(Status.fenced, `this ${name} has been replaced by another`);
}
