import { Controller, GetMapping } from 'springmount';

@Controller()
export class BrokenController {
  @GetMapping('/a') one() {}
  @GetMapping('/a') two() {}
}
