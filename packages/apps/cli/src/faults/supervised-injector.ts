/** How faults are carried out, where each service has a process. */
import { RpcError, Status } from '@quintet/rpc';
import type { Supervisor } from '../supervisor/supervisor.ts';
import type { Injector } from './admin-service.ts';

export function supervisedInjector(supervisor: Supervisor): Injector {
  return (plan, struck) => {
    if (supervisor.stopping) throw new RpcError(Status.unavailable, 'the server is shutting down');
    if (plan.kind === 'link') {
      const mends = plan.links.map((link) => supervisor.proxies.get(link)!.impair(plan.impairment));
      return { heal: () => mends.forEach((mend) => mend()) };
    }
    const { faults } = supervisor.service(plan.service);
    return plan.kind === 'trap' ? faults.setTrap(plan.trap, plan.effect, struck) : faults[plan.kind]();
  };
}
