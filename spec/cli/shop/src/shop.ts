import {
  Autowired,
  Bean,
  Configuration,
  Controller,
  GetMapping,
  Operation,
  PathVariable,
  PostMapping,
  RequestContext,
  Service,
  Use,
  Value,
} from 'springmount';

export class Pool {}
export class Clock {}

export abstract class Guard {
  abstract intercept(): unknown;
}

@Configuration()
export class Settings {
  @Bean()
  clock(): Clock {
    throw new Error('A factory was called.');
  }
}

@Service()
export class Orders {
  @Value('shop.secret') secret!: string;

  constructor(_pool: Pool, _clock: Clock) {
    throw new Error('A bean was constructed.');
  }
}

@Service({ profile: 'dev', name: 'say "hi"' })
export class Greeter {}

@Controller('/orders')
export class OrderController {
  @Autowired() orders!: Orders;
  @Autowired() request!: RequestContext;

  @GetMapping(':id')
  show(@PathVariable('id') _id: number) {}

  @PostMapping()
  @Use(Guard)
  @Operation({ security: ['token'] })
  place() {}
}
