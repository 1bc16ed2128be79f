import { Autowired, Service } from 'springmount';
import { MendedPayments, Payments } from './payments';

@Service()
export class Orders {
  @Autowired() payments: Payments;
}

@Service()
export class MendedOrders {
  @Autowired() payments: MendedPayments;
}
