import { Autowired, Service } from 'springmount';
import { MendedOrders, Orders } from '.';

@Service()
export class Payments {
  @Autowired(Orders) named;

  constructor(readonly orders: Orders) {}
}

@Service()
export class MendedPayments {
  @Autowired(() => MendedOrders, { lazy: true }) orders: MendedOrders;
}
