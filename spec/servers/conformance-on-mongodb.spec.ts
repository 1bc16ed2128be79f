import { conformance } from '../transactions/conformance';
import { mongodb } from './databases';

conformance('mongodb', mongodb, ['mongoose']);
