from .generation import Generation as Generation
from .generation import generate_dataset as generate_dataset
