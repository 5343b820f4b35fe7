import type { Fault, InjectedFault } from '@quintet/rpc';
import { FAILPOINTS } from '@quintet/runtime';
import { withAdmin } from '../faults/admin-client.ts';
import { describeFault } from '../faults/describe-fault.ts';

export async function injectFault(data: string, fault: Fault): Promise<void> {
  const { id } = await withAdmin(data, (admin) => admin.injectFault({ fault }));
  print('Injected fault', { id, fault, strikes: 0 });
}

export async function listFaults(data: string): Promise<void> {
  const { faults } = await withAdmin(data, (admin) => admin.listFaults({}));
  printAll('Fault', faults);
}

export async function healFaults(data: string, ids: number[]): Promise<void> {
  const { faults } = await withAdmin(data, (admin) => admin.healFaults({ ids }));
  printAll('Healed fault', faults);
}

export function listFailpoints(): void {
  for (const [name, { service, description }] of Object.entries(FAILPOINTS)) {
    console.log(name.padEnd(27), service.padEnd(12), description.replaceAll('`', ''));
  }
}

function printAll(label: string, faults: readonly InjectedFault[]): void {
  if (faults.length === 0) console.log('No such fault is in force');
  for (const fault of faults) print(label, fault);
}

function print(label: string, { id, fault, strikes }: InjectedFault): void {
  console.log(`${label} ${id}: ${describeFault(fault!)}${strikes > 0 ? ` (strikes so far: ${strikes})` : ''}`);
}
